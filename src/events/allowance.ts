import type { Happening } from './event.js';

const PER_USER = 1000;
const FAILURES_PER_ADDRESS = 100;
const FAILURES = 1000;
const MAX_USERS = 100_000;

/** What one process keeps of one realm's events in one hour. The rest are only counted. */
export class Allowance {
  private readonly byUser = new Map<string, number>();
  private readonly byAddress = new Map<string, number>();
  private failures = 0;
  private readonly leftOut = new Map<string, Happening & { count: number }>();

  constructor(readonly since: number) {}

  admits(event: Happening, network: string): boolean {
    if (event.kind === 'failure') return this.admitsFailure(network);
    const { kind, subject, application } = event;
    // An admin who signs in to the console is nobody's subject.
    const by = kind === 'sign_in' ? event.by : undefined;
    const who = subject ?? by;
    if (kind === 'admin' || who === undefined) return true;
    if (this.byUser.size >= MAX_USERS && !this.byUser.has(who)) return true;
    if (increase(this.byUser, who) <= PER_USER) return true;
    // The first of each sort is kept, so that nobody can hide an act behind a flood.
    const sort = JSON.stringify([kind, event.action, who, application]);
    if (this.leftOut.has(sort)) return this.leaveOut(sort, { kind, subject, application, by });
    this.leftOut.set(sort, { kind, action: 'left_out', subject, application, by, count: 0 });
    return true;
  }

  /** One event for each sort that was left out, with its count. */
  get summaries(): Happening[] {
    return [...this.leftOut.values()].filter(({ count }) => count > 0);
  }

  private admitsFailure(network: string): boolean {
    if (this.failures >= FAILURES || increase(this.byAddress, network) > FAILURES_PER_ADDRESS)
      return this.leaveOut('failures', { kind: 'failure' });
    this.failures++;
    return true;
  }

  private leaveOut(sort: string, event: Omit<Happening, 'action'>): false {
    const count = (this.leftOut.get(sort)?.count ?? 0) + 1;
    this.leftOut.set(sort, { ...event, action: 'left_out', count });
    return false;
  }
}

function increase(counts: Map<string, number>, key: string): number {
  const count = (counts.get(key) ?? 0) + 1;
  counts.set(key, count);
  return count;
}
