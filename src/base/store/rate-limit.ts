import { chargeTo, ENTRY_BYTES, requester } from './budgets.js';
import { keyOf, type Owner } from './records.js';
import type { Store } from './store.js';

export interface Allowance {
  readonly count: number;
  readonly per: number;
}

/** Counts something per key in fixed windows, across all nodes. */
export class RateLimit {
  constructor(
    private readonly store: Store,
    private readonly name: string,
    /** It guards the way to ending access, so it counts even when the store is full. */
    private readonly keeping: { readonly isVital?: boolean } = {},
  ) {}

  /**
   * Counts, and says whether the count is still within the allowance. Where the budget has no room
   * for a counter, an amount of 0 is refused too: a right guess must fare like a wrong one.
   */
  async spend(owner: Owner, key: string, allowance: Allowance, amount = 1): Promise<boolean> {
    if (amount >= 0) await this.checkBudget(owner);
    return (await this.add(owner, key, amount, allowance.per)) <= allowance.count;
  }

  /**
   * Counts a guess if it is wrong, in one step either way, so parallel guesses gain nothing. A right
   * one needs room for a failure too: past the limit, right and wrong get the same answer.
   */
  admitsGuess(owner: Owner, key: string, allowance: Allowance, isRight: boolean): Promise<boolean> {
    if (!isRight) return this.spend(owner, key, allowance);
    return this.spend(owner, key, { ...allowance, count: allowance.count - 1 }, 0);
  }

  /** Refuses an address whose budget has no room for another counter. */
  checkBudget(owner: Owner): Promise<void> {
    const claim = { payer: requester(), ...this.keeping };
    const charged = { ...claim, ...chargeTo(claim, 0) };
    return this.store.budgets.within(owner, charged, ENTRY_BYTES, async () => {});
  }

  /** Gives the new count. No budget refuses it, so call `checkBudget` before what it counts. */
  async add(
    owner: Owner,
    key: string,
    amount: number,
    per: number,
    keeping = this.keeping,
  ): Promise<number> {
    const count = await this.store.increment(this.key(owner, key), amount, per, keeping);
    // A counter is in the store while it is not zero.
    const bytes = (Number(count !== 0) - Number(count !== amount)) * ENTRY_BYTES;
    const claim = { payer: requester(), ...this.keeping };
    if (bytes !== 0) this.store.budgets.book(owner, chargeTo(claim, per), bytes);
    return count;
  }

  /** Starts no window, and stores nothing. */
  async count(owner: Owner, key: string): Promise<number> {
    return Number((await this.store.get(this.key(owner, key))) ?? 0);
  }

  async refund(owner: Owner, key: string, allowance: Allowance): Promise<void> {
    await this.spend(owner, key, allowance, -1);
  }

  // A counter is a bare integer, so the version of its format is in its key.
  key(owner: Owner, key: string): string {
    return keyOf(owner, `${this.name}.v1`, key);
  }
}
