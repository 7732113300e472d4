import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../errors/refusal.js';
import { currentRequest } from '../log/request-context.js';
import { FairQueue } from './fair-queue.js';

const MAX_WAITING = 64;
const REST_PER_WORK = 3;

/**
 * Where work on large messages queues, one piece at a time, so that it holds up only its like.
 * Realms and addresses take turns.
 */
export class SlowLane {
  private readonly queue = new FairQueue(
    1,
    MAX_WAITING,
    () => new Refusal('too_many_requests', 'too many large messages are waiting'),
  );

  run<T>(work: () => Promise<T>): Promise<T> {
    const { realm = '', address = '' } = currentRequest();
    return this.queue.run([`realm ${realm}`, `address ${address}`], work);
  }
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
