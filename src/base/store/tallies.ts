import { SECOND } from '../text/time.js';

const REPORT_AFTER = SECOND;
/** A node tells the store at once when an account has grown by this much. */
const MOST_UNREPORTED = 64 * 1024;
const MOST_REMEMBERED = 10_000;

export type Amounts = readonly (readonly [until: number, amount: number])[];

export interface TallyKeeper {
  tally(key: string, amounts: Amounts): Promise<number>;
}

interface Changes {
  /** By the instant at which they lapse. */
  readonly amounts: Map<number, number>;
  sum: number;
}

/**
 * The bytes in each account, over all nodes. A node reports its changes in batches, and learns the
 * totals in return, so that no everyday request waits for the count. A batch that is lost leaves a
 * total wrong only until its records expire.
 */
export class Tallies {
  /** The latest last. */
  private readonly totals = new Map<string, number>();
  private readonly unreported = new Map<string, Changes>();
  private readonly underWay = new Set<Promise<void>>();
  private timer?: NodeJS.Timeout;

  constructor(private readonly store: TallyKeeper) {}

  /** As far as this node knows. */
  held(account: string): number {
    return (this.totals.get(account) ?? 0) + (this.unreported.get(account)?.sum ?? 0);
  }

  add(account: string, bytes: number, until: number): void {
    const changes = this.unreported.get(account) ?? { amounts: new Map<number, number>(), sum: 0 };
    const amount = (changes.amounts.get(until) ?? 0) + bytes;
    if (amount === 0) changes.amounts.delete(until);
    else changes.amounts.set(until, amount);
    changes.sum += bytes;
    if (changes.amounts.size === 0) this.unreported.delete(account);
    else this.unreported.set(account, changes);

    if (changes.sum >= MOST_UNREPORTED) void this.settle(account).catch(ignore);
    else this.timer ??= setTimeout(() => void this.settleAll(), REPORT_AFTER).unref();
  }

  /** Reports this node's changes, and learns those of the others. */
  async settle(account: string): Promise<void> {
    const amounts = [...(this.unreported.get(account)?.amounts ?? [])];
    this.remember(account, this.held(account));
    this.unreported.delete(account);
    const report = this.store
      .tally(account, amounts)
      .then((total) => this.remember(account, total));
    this.underWay.add(report);
    await report.finally(() => this.underWay.delete(report));
  }

  async settleAll(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    const reports = [...this.unreported.keys()].map((account) => this.settle(account));
    await Promise.allSettled([...reports, ...this.underWay]);
  }

  private remember(account: string, total: number): void {
    this.totals.delete(account);
    this.totals.set(account, total);
    if (this.totals.size <= MOST_REMEMBERED) return;
    const [oldest = ''] = this.totals.keys();
    this.totals.delete(oldest);
  }
}

/** The store reports its own outages. */
const ignore = (): void => {};
