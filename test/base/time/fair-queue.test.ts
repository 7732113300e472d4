import { describe, expect, it } from 'vitest';
import { Refusal } from '../../../src/base/errors/refusal.ts';
import { FairQueue } from '../../../src/base/time/fair-queue.ts';

/** Queues the tasks in order, and gives their places in the order of service, or their refusal. */
function served(tasks, maxWaiting = 500) {
  const queue = new FairQueue(1, maxWaiting, () => new Refusal('busy', 'it is full'));
  let place = 0;
  return Promise.all(
    tasks.map((sources) => queue.run(sources, async () => ++place).catch(({ code }) => code)),
  );
}

const flood = (sourcesOf) => Array.from({ length: 100 }, (_, index) => sourcesOf(index));
const ALICE = ['realm acme', 'address home', 'user alice'];

describe.each([
  ['one address in her realm', (n) => ['realm acme', 'address bad', `user ${n}`]],
  ['one address in many realms', (n) => [`realm ${n}`, 'address bad', `user ${n}`]],
  ['many addresses in another realm', (n) => ['realm other', `address ${n}`, `user ${n}`]],
  ['many addresses at one user', (n) => ['realm acme', `address ${n}`, 'user bob']],
  ['one user at her address', () => ['realm acme', 'address home', 'user bob']],
])('a flood of passwords from %s', (_source, sourcesOf) => {
  it('holds alice up for two turns at most, and is itself served in the end', async () => {
    const places = await served([...flood(sourcesOf), ALICE]);
    expect(places.at(-1)).toBeLessThanOrEqual(3);
    expect(Math.max(...places)).toBe(101);
  });

  it('loses its own places when the queue is full', async () => {
    const places = await served([...flood(sourcesOf), ALICE], 10);
    expect(places.at(-1)).toBeLessThanOrEqual(3);
    expect(places.filter((place) => place === 'busy')).toHaveLength(90);
  });
});
