import 'reflect-metadata';
import { randomBytes } from 'node:crypto';
import { describe, expect, it, vi } from 'vitest';
import { openData } from '../../dist/base/durable/open-data.js';
import { Allowance } from '../../dist/events/allowance.js';
import { Batches, ROOM, SPAN } from '../../dist/events/batches.js';
import { EventQueue, MAX_WAITING } from '../../dist/events/event-queue.js';
import { Events } from '../../dist/events/events.js';
import { FORMATS } from '../../dist/events/formats.js';
import { clock } from '../support/clock.ts';
import { scratchFolder } from '../support/scratch.ts';

const KEEP = 86_400_000;
const realm = { id: 'acme', events: { keep: KEEP } };
let turn = 0;
const event = (at, more) => ({ kind: 'access', action: 'token', at, turn: ++turn, ...more });

async function newRecords() {
  const surroundings = { purpose: 'write', environment: {}, clock };
  const batches = new Batches((await openData({ data: scratchFolder() }, surroundings)).durable);
  const events = new Events(batches, { flush: async () => {} }, clock);
  const all = async (search = {}) => {
    const found = [];
    for await (const some of events.search(realm, search)) found.push(...some);
    return found;
  };
  return { batches, all, write: (batch) => batches.write(realm, batch) };
}

describe('batches of events', () => {
  it('give the events of a busy node and a quiet one in one order', async () => {
    const { all, write } = await newRecords();
    const [busy, quiet, start] = [new EventQueue(), new EventQueue(), Date.now() - 4 * SPAN];
    const times = Array.from({ length: 1300 }, (_, index) => start + index * 2500);
    for (const [index, at] of times.entries()) {
      (index % 50 === 0 ? quiet : busy).add(event(at));
      if (index % 150 === 0 || at === times.at(-1))
        for (const queue of [busy, quiet]) await queue.drain(KEEP, write);
    }
    const found = await all();
    expect(found.map(({ at }) => Date.parse(at))).toEqual(times.toReversed());
    expect(await all({ cursor: found[700].id })).toEqual(found.slice(701));
    expect(await all({ since: times[50], until: times[400] })).toEqual(found.slice(900, 1250));
  });

  it('keep an event once when the answer to its write was lost', async () => {
    const { all, write } = await newRecords();
    const queue = new EventQueue();
    queue.add(event(Date.now()));
    const unanswered = (batch) => write(batch).then(() => Promise.reject(new Error('cut off')));
    await expect(queue.drain(KEEP, unanswered)).rejects.toThrow('cut off');
    await queue.drain(KEEP, write);
    expect(await all()).toHaveLength(1);
  });

  it("make room in a data folder at the cost of the same shelf's oldest", async () => {
    const { batches, all, write } = await newRecords();
    vi.spyOn(ROOM, 'failures', 'get').mockReturnValue(10_000);
    const queue = new EventQueue();
    queue.add(event(Date.now() - 9 * SPAN));
    for (const age of [8, 6, 4, 2]) {
      const code = `${age}${randomBytes(3000).toString('hex')}`;
      queue.add(event(Date.now() - age * SPAN, { kind: 'failure', code }));
    }
    await queue.drain(KEEP, write);
    expect([...(await batches.trim(realm))]).toEqual(['failures']);
    expect((await all()).map(({ code, kind }) => code?.[0] ?? kind)).toEqual(['2', '4', 'access']);
  });

  it("wait in a bounded queue, where no flood takes the place of an admin's act", () => {
    const queue = new EventQueue();
    for (let count = 0; count < MAX_WAITING + 5; count++) queue.add(event(0));
    queue.add(event(0, { kind: 'admin' }));
    expect(queue.lost).toBe(5);
  });
});

describe("an hour's allowance", () => {
  const admitted = (allowance, count, made) =>
    Array.from({ length: count }, (_, index) => allowance.admits(...made(index))).filter(Boolean);

  it('bounds failures from any number of addresses', () => {
    const made = (index) => [{ kind: 'failure' }, `address ${index}`];
    expect(admitted(new Allowance(0), 1500, made)).toHaveLength(1000);
  });

  it("counts one user's flood, and still keeps her first visit to another application", () => {
    const allowance = new Allowance(0);
    const visit = (application) => [event(0, { subject: 'alice', application }), ''];
    expect(admitted(allowance, 1500, () => visit('wiki'))).toHaveLength(1001);
    expect(allowance.admits(...visit('payroll'))).toBe(true);
    expect(allowance.summaries).toMatchObject([{ application: 'wiki', count: 499 }]);
  });
});

it.each([
  ['=1+1', `"'=1+1"`],
  [' \t@SUM(A1)', `"' \t@SUM(A1)"`],
  ['-2', `"'-2"`],
  ['＝1', `"'＝1"`],
  ["'=1", `"''=1"`],
  ['a",b\r\nc', '"a"",b\r\nc"'],
])('keeps %j as text in CSV', (subject, cell) => {
  expect(FORMATS.csv.lineOf({ subject })).toBe(`,,,,${cell},,,,,,,,,,\r\n`);
});
