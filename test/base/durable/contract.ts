import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { DurableRecords, writePlanned } from '../../../src/base/durable/durable-records.ts';
import { startProcess } from '../../support/processes.ts';

/** A clock that stands still until `instant` is set. */
export const stillClock = () => ({
  instant: 1_000_000,
  now() {
    return this.instant;
  },
  elapsed: () => performance.now(),
  sleep: () => new Promise(() => {}),
});

let realms = 0;
export const newRealm = () => ({ id: `realm-${realms++}` });
export const put = (id, value, more = {}) => ({ kind: 'things', id, value, ...more });
const idsOf = ({ items }) => items.map(({ id }) => id);

/** What every back end does. `nodes()` gives two that share their records, and their `clock`. */
export function keepsTheContract(nodes) {
  it('shows a write to another node at once, in its own realm and kind only', async () => {
    const [{ one, other }, realm] = [nodes(), newRealm()];
    expect(await other.get(realm, 'things', 'a')).toBeUndefined();
    const value = 'line\nbreak \0 \u2028 😀';
    const revision = await one.write(realm, [put('a', value), put('b', '')]);
    expect(await other.get(realm, 'things', 'a')).toEqual({ id: 'a', value, revision });
    expect((await other.get(realm, 'things', 'b')).value).toBe('');
    expect(await other.get(realm, 'things', 'A')).toBeUndefined();
    expect(await other.get(realm, 'others', 'a')).toBeUndefined();
    expect(await other.get(newRealm(), 'things', 'a')).toBeUndefined();
  });

  it('replaces and removes only the revision that was expected', async () => {
    const [{ one, other }, realm] = [nodes(), newRealm()];
    const first = await one.write(realm, [put('a', '1')]);
    expect(await other.write(realm, [put('a', '2')])).toBeUndefined();
    const second = await other.write(realm, [put('a', '2', { expected: first })]);
    expect(await one.write(realm, [put('a', '3', { expected: first })])).toBeUndefined();
    expect(await one.write(realm, [put('a', undefined, { expected: first })])).toBeUndefined();
    expect(await one.write(realm, [put('a', undefined, { expected: second })])).toBeDefined();
    expect(await other.get(realm, 'things', 'a')).toBeUndefined();
    await one.write(realm, [put('a', '1')]);
    expect(await other.write(realm, [put('a', '4', { expected: first })])).toBeUndefined();
  });

  it('makes all the changes of a write, or none', async () => {
    const [{ one }, realm] = [nodes(), newRealm()];
    const expected = await one.write(realm, [put('a', '1'), put('taken', '1')]);
    const changes = [put('a', '2', { expected }), put('new', '2'), put('taken', '2')];
    expect(await one.write(realm, changes)).toBeUndefined();
    const { items } = await one.list(realm, 'things', { limit: 9 });
    expect(items.map(({ id, value }) => id + value)).toEqual(['a1', 'taken1']);
  });

  it('gives a name to exactly one of many who ask at once', async () => {
    const [{ one, other }, realm] = [nodes(), newRealm()];
    const results = await Promise.all(
      [one, other, one, other, one, other].map((node, n) =>
        node.write(realm, [put(`id ${n}`, 'x'), put('name', String(n))]),
      ),
    );
    const winner = results.findIndex(Boolean);
    expect(results.filter(Boolean)).toHaveLength(1);
    expect(idsOf(await one.list(realm, 'things', { limit: 9 }))).toEqual([`id ${winner}`, 'name']);
  });

  it('loses none of many changes that are planned at once', async () => {
    const [{ one, other }, realm] = [nodes(), newRealm()];
    const counters = new DurableRecords(one, { name: 'counters', version: 1 });
    const count = (node) =>
      writePlanned(node, realm, async () => {
        const seen = await counters.get(realm, 'n');
        return [seen ? counters.replacing(seen, seen.value + 1) : counters.adding('n', 1)];
      });
    await Promise.all([one, other, one, other, one, other].map(count));
    expect((await counters.get(realm, 'n')).value).toBe(6);
  });

  it('lists by prefix, page by page, in the order of the bytes', async () => {
    const [{ one, other }, realm] = [nodes(), newRealm()];
    const ordered = ['a', 'a\0', 'a%', 'aB', 'a_', 'aa', 'aé', 'a\uffff', 'a😀', 'a\u{10ffff}z'];
    const list = (range) => other.list(realm, 'things', { prefix: 'a', limit: 5, ...range });
    const expected = await one.write(realm, [put('A', ''), put('b', ''), put('ab', '')]);
    expect(idsOf(await list())).toEqual(['ab']);
    const additions = ordered.toReversed().map((id) => put(id, ''));
    await one.write(realm, [...additions, put('ab', undefined, { expected })]);
    const first = await list();
    const second = await list({ after: first.next });
    expect([...idsOf(first), ...idsOf(second)]).toEqual(ordered);
    expect(second.next).toBeUndefined();
    expect(idsOf(await list({ prefix: 'a%' }))).toEqual(['a%']);
    expect(idsOf(await list({ prefix: 'b', after: 'A' }))).toEqual(['b']);
  });

  it('takes a record for absent from its expiry on', async () => {
    const [{ one, clock }, realm] = [nodes(), newRealm()];
    const expiresAt = clock.instant + 10;
    const expected = await one.write(realm, [put('link', '1', { expiresAt })]);
    expect(await one.get(realm, 'things', 'link')).toMatchObject({ expiresAt });
    clock.instant = expiresAt;
    expect(await one.get(realm, 'things', 'link')).toBeUndefined();
    expect(await one.list(realm, 'things', { limit: 1 })).toEqual({ items: [] });
    expect(await one.write(realm, [put('link', undefined, { expected })])).toBeUndefined();
    expect(await one.write(realm, [put('link', '2')])).toBeDefined();
  });

  it('finds nothing under an id that cannot be written', async () => {
    const [{ one }, realm] = [nodes(), newRealm()];
    await one.write(realm, [put('\ufffd', '1'), put('x'.repeat(1024), '1')]);
    for (const id of ['\ud800', 'x'.repeat(1025)]) {
      await expect(one.write(realm, [put(id, '1')])).rejects.toThrow('too long, or is not well');
      expect(await one.get(realm, 'things', id)).toBeUndefined();
      expect(idsOf(await one.list(realm, 'things', { prefix: id, limit: 1 }))).toEqual([]);
    }
  });

  it('refuses a write that names a record twice, or removes one blindly', async () => {
    const [{ one }, realm] = [nodes(), newRealm()];
    await expect(one.write(realm, [put('a', '1'), put('a', '2')])).rejects.toThrow('only once');
    await expect(one.write(realm, [put('a')])).rejects.toThrow('needs the revision');
  });

  it('refuses a record of another version, and does not take it for absent', async () => {
    const [{ one }, realm] = [nodes(), newRealm()];
    const ofVersion = (version) => new DurableRecords(one, { name: 'things', version });
    await one.write(realm, [ofVersion(2).adding('a', {})]);
    await expect(ofVersion(1).get(realm, 'a')).rejects.toThrow('has version 2');
  });
}

const WRITER = `
  const [dist, place, realm] = process.argv.slice(1);
  const { openData } = await import(dist + '/base/durable/open-data.js');
  const { systemClock: clock } = await import(dist + '/base/time/clock.js');
  const { durable } = await openData(JSON.parse(place), { purpose: 'write', environment: process.env, clock });
  for (let n = 0; ; n++) {
    const id = process.pid + ' ' + n;
    const changes = ['things', 'twins'].map((kind) => ({ kind, id, value: 'x'.repeat(5000) }));
    if (await durable.write({ id: realm }, changes)) console.log('answered ' + id);
  }`;

/** Two processes write pairs of records until they are killed. `reopen` gives a node to look with. */
export async function expectToSurviveKill(place, env, reopen) {
  const realm = newRealm();
  const dist = pathToFileURL(resolve(import.meta.dirname, '../../../dist')).href;
  const args = ['--input-type=module', '-e', WRITER, dist, JSON.stringify(place), realm.id];
  const start = () => startProcess(process.execPath, args, { env, ready: /^answered \d+ 9$/ });
  const writers = await Promise.all([start(), start()]);
  await Promise.all(writers.map((writer) => writer.stop('SIGKILL')));

  const node = await reopen();
  const idsIn = async (kind, after) => {
    const page = await node.list(realm, kind, { limit: 1000, after });
    return [...idsOf(page), ...(page.next ? await idsIn(kind, page.next) : [])];
  };
  const answered = writers.flatMap(({ output }) => output.map((line) => line.slice(9)));
  expect(await idsIn('things')).toEqual(expect.arrayContaining(answered));
  expect(await idsIn('twins')).toEqual(await idsIn('things'));
}
