import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../errors/refusal.js';
import { currentRequest } from '../log/request-context.js';

const MAX_WAITING = 64;
const REST_PER_WORK = 3;

interface Waiter {
  readonly enter: () => void;
  readonly turnAway: (refusal: Refusal) => void;
}

/** One realm's waiters, by their addresses. */
type Lines = Map<string, Waiter[]>;

/**
 * Where work on large messages queues, one piece at a time, so that it holds up only its like.
 * Realms take turns, and so do the addresses within a realm. When too many wait, the last of the
 * longest line is turned away.
 */
export class SlowLane {
  /** Whose turn is next comes first, here and within each realm. */
  private readonly realms = new Map<string, Lines>();
  private isBusy = false;

  async run<T>(work: () => Promise<T>): Promise<T> {
    if (this.isBusy) await new Promise<void>((enter, turnAway) => this.queue({ enter, turnAway }));
    this.isBusy = true;
    try {
      return await work();
    } finally {
      const next = this.takeNext();
      this.isBusy = next !== undefined;
      next?.enter();
    }
  }

  private queue(waiter: Waiter): void {
    const { realm = '', address = '' } = currentRequest();
    const lines = this.realms.get(realm) ?? new Map<string, Waiter[]>();
    this.realms.set(realm, lines.set(address, [...(lines.get(address) ?? []), waiter]));

    const all = [...this.realms.values()].map((ofRealm) => [...ofRealm.values()]);
    if (all.flat(2).length <= MAX_WAITING) return;
    const [busiest = []] = all.toSorted((one, other) => other.flat().length - one.flat().length);
    const [longest] = busiest.toSorted((one, other) => other.length - one.length);
    longest?.pop()?.turnAway(new Refusal('too_many_requests', 'too many large messages are waiting'));
    this.dropEmptyLines();
  }

  private takeNext(): Waiter | undefined {
    const lines = rotate(this.realms);
    const next = lines && rotate(lines)?.shift();
    this.dropEmptyLines();
    return next;
  }

  private dropEmptyLines(): void {
    for (const [realm, lines] of this.realms) {
      for (const [address, line] of lines) if (line.length === 0) lines.delete(address);
      if (lines.size === 0) this.realms.delete(realm);
    }
  }
}

/** Returns the first, and makes it the last. */
function rotate<T>(turns: Map<string, T>): T | undefined {
  const [first] = turns;
  if (!first) return undefined;
  turns.delete(first[0]);
  turns.set(...first);
  return first[1];
}

const mainThread = new SlowLane();
let restsUntil = 0;

/** Runs work that blocks the main thread. All such work together gets a quarter of its time. */
export function paced<T>(work: () => T): Promise<T> {
  return mainThread.run(async () => {
    await sleep(Math.max(0, restsUntil - performance.now()));
    const start = performance.now();
    try {
      return work();
    } finally {
      restsUntil = performance.now() + (performance.now() - start) * REST_PER_WORK;
    }
  });
}
