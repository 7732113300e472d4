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
    const claim = { payer: requester(), ...this.keeping };
    const charge = chargeTo(claim, allowance.per);
    const { budgets } = this.store;
    const add = (): Promise<number> =>
      this.store.increment(this.key(owner, key), amount, allowance.per, this.keeping);
    const count = await (amount < 0
      ? add()
      : budgets.within(owner, { ...claim, ...charge }, ENTRY_BYTES, add));
    // A counter is in the store while it is not zero.
    const change = Number(count !== 0) - Number(count !== amount);
    if (change !== 0) budgets.book(owner, charge, change * ENTRY_BYTES);
    return count <= allowance.count;
  }

  /** Gives the new count. */
  add(owner: Owner, key: string, amount: number, per: number): Promise<number> {
    return this.store.increment(this.key(owner, key), amount, per);
  }

  /** Starts no window, and stores nothing. */
  async count(owner: Owner, key: string): Promise<number> {
    return Number((await this.store.get(this.key(owner, key))) ?? 0);
  }

  async refund(owner: Owner, key: string, allowance: Allowance): Promise<void> {
    await this.spend(owner, key, allowance, -1);
  }

  // A counter is a bare integer, so the version of its format is in its key.
  private key(owner: Owner, key: string): string {
    return keyOf(owner, `${this.name}.v1`, key);
  }
}
