import { DAY } from '../text/time.js';
import type { Store } from './store.js';

const TRY_EVERY = 200;
const KEPT_FOR = DAY;
const MAX_KEYS = 10_000;

/**
 * Takes back one request's write to one key. That write may or may not have been carried out, so
 * this changes the entry only where it still bears that request's mark.
 */
export type Undo = () => Promise<unknown>;

interface Debt {
  /** The latest comes last, and is undone first. */
  readonly undos: Undo[];
  readonly until: number;
  underWay?: Promise<void>;
}

const byStore = new WeakMap<Store, LooseEnds>();

/** What this node's failed requests have spent, until the store has confirmed that it is given back. */
export class LooseEnds {
  private readonly debts = new Map<string, Debt>();
  private isTrying = false;

  static of(store: Store): LooseEnds {
    const known = byStore.get(store) ?? new LooseEnds();
    byStore.set(store, known);
    return known;
  }

  /** Where there is no room, the thing stays spent, which is the safe side. */
  add(key: string, undo: Undo): void {
    const debt = this.debts.get(key) ?? { undos: [], until: Date.now() + KEPT_FOR };
    if (this.debts.size >= MAX_KEYS && !this.debts.has(key)) return;
    debt.undos.push(undo);
    this.debts.set(key, debt);
    // A failure is tried again, by the timer or by whoever needs the key first.
    this.settle(key)?.catch(() => this.tryLater());
  }

  /** Comes before each look at a key. It throws rather than let a retry pass for a replay. */
  settle(key: string): Promise<void> | undefined {
    const debt = this.debts.get(key);
    if (!debt) return undefined;
    return (debt.underWay ??= this.pay(key, debt).finally(() => (debt.underWay = undefined)));
  }

  private async pay(key: string, { undos }: Debt): Promise<void> {
    for (let undo = undos.at(-1); undo; undo = undos.at(-1)) {
      await undo();
      undos.splice(undos.indexOf(undo), 1);
    }
    this.debts.delete(key);
  }

  private tryLater(): void {
    if (this.isTrying) return;
    this.isTrying = true;
    setTimeout(() => void this.settleAll(), TRY_EVERY).unref();
  }

  /** Stops at the first failure, and starts with another key next time. */
  private async settleAll(): Promise<void> {
    for (const [key, debt] of this.debts) {
      try {
        await this.settle(key);
      } catch {
        this.debts.delete(key);
        if (Date.now() < debt.until) this.debts.set(key, debt);
        break;
      }
    }
    this.isTrying = false;
    if (this.debts.size > 0) this.tryLater();
  }
}
