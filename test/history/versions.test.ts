import 'reflect-metadata';
import { hash, randomBytes } from 'node:crypto';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { openData } from '../../dist/base/durable/open-data.js';
import { Versions } from '../../dist/history/versions.js';
import { VOLUME, Volumes } from '../../dist/history/volumes.js';
import { clock } from '../support/clock.ts';
import { scratchFolder } from '../support/scratch.ts';

const realm = { id: 'acme' };

async function newVersions() {
  const data = scratchFolder();
  const { durable } = await openData({ data }, { purpose: 'write', environment: {}, clock });
  const versions = new Versions(durable, new Volumes(durable));
  const add = (text, order, { by, isOnDisk = false, stamp = String(order) } = {}) =>
    versions.add(realm, {
      files: [
        {
          name: 'f',
          shownName: 'f',
          digest: hash('sha256', text),
          read: async () => Buffer.from(text),
        },
      ],
      at: order,
      order,
      stamp,
      author: by && { by, summary: '' },
      isStillOnDisk: async () => isOnDisk,
    });
  const textOf = async (version) =>
    String(await (await versions.filesOf(realm, version))[0].read());
  const all = async () => {
    const { items } = await versions.list(realm, 1000);
    return Promise.all(items.map(async ({ value }) => `${await textOf(value)}${value.by ?? ''}`));
  };
  return { add, all, durable, size: () => statSync(join(data, 'acme/records.jsonl')).size };
}

describe('versions', () => {
  it('are there once and have their admin, whichever node reports first', async () => {
    const { add, all } = await newVersions();
    await Promise.all([1, 2, 3].map(() => add('a', 10, { isOnDisk: true })));
    await add('b', 20, { isOnDisk: true });
    await add('b', 19, { by: ' by Ann', stamp: '20' });
    await add('c', 29, { by: ' by Ben', stamp: '30' });
    await add('c', 29, { by: ' by Ben', stamp: '30' });
    await add('c', 30, { isOnDisk: true });
    expect(await all()).toEqual(['c by Ben', 'b by Ann', 'a']);
  });

  it('are in the order of the edits, when nodes report them late', async () => {
    const { add, all } = await newVersions();
    await add('a', 10);
    await add('d', 40, { isOnDisk: true });
    await add('b', 20, { by: ' by Ann' });
    await add('c', 30);
    await add('b', 20);
    await add('d', 40, { by: ' by Ann' });
    expect(await all()).toEqual(['d by Ann', 'c', 'b by Ann', 'a']);
  });

  it('have a return to older files on top, though their times are old', async () => {
    const { add, all } = await newVersions();
    for (const [text, order] of [
      ['a', 10],
      ['b', 20],
      ['a', 10],
    ])
      await add(text, order, { isOnDisk: true });
    expect(await all()).toEqual(['a', 'b', 'a']);
  });

  it('keep an edit of a file of 10,000 users in a fiftieth of its size at most', async () => {
    const { add, all, size } = await newVersions();
    const line = (n) =>
      `- { username: user${n}, password: ${randomBytes(72).toString('base64')} }\n`;
    const users = Array.from({ length: 10_000 }, (_, n) => line(n));
    await add(users.join(''), 1);
    const whole = size();
    for (let edit = 0; edit < 2; edit++) {
      users.splice(edit * 6001, 1, line('x'), line('y'));
      await add(users.join(''), 2 + edit);
    }
    expect((size() - whole) / 2).toBeLessThan(whole / 50);
    expect((await all())[0] === users.join('')).toBe(true);
  });

  it('go a volume at a time, with their pieces, and the rest stay whole', async () => {
    vi.spyOn(VOLUME, 'versions', 'get').mockReturnValue(3);
    const { add, all, durable } = await newVersions();
    for (const [index, text] of ['a', 'b', 'c', 'd', 'a', 'e', 'f'].entries())
      await add(text, index + 1);
    expect(await all()).toEqual(['f', 'e', 'a', 'd']);
    const left = await durable.list(realm, 'history-pieces', { prefix: '0 ', limit: 1 });
    expect(left.items).toEqual([]);
  });
});
