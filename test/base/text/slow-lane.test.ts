import { describe, expect, it } from 'vitest';
import { noteForLog, withReference } from '../../../src/base/log/request-context.ts';
import { SlowLane } from '../../../src/base/time/slow-lane.ts';

describe('the queue for large messages', () => {
  it.each([
    ['address', () => ({ realm: 'acme', address: '192.0.2.1' })],
    ['realm', (index) => ({ realm: 'other', address: `192.0.2.${index}` })],
  ])('lets a message pass a flood from another %s, and drops from the flood', async (_, flood) => {
    const [lane, done] = [new SlowLane(), []];
    const send = (source, name) =>
      new Promise((resolve) =>
        withReference(() => {
          noteForLog(source);
          resolve(lane.run(async () => void done.push(name)).catch(({ code }) => code));
        }),
      );
    const flooding = Array.from({ length: 70 }, (_none, index) => send(flood(index), 'flood'));
    expect(await send({ realm: 'acme', address: '198.51.100.1' }, 'ours')).toBeUndefined();
    expect(done.indexOf('ours')).toBeLessThan(3);
    expect((await Promise.all(flooding)).filter(Boolean)).toEqual(
      Array(6).fill('too_many_requests'),
    );
  });
});
