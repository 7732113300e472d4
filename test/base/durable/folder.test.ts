import { appendFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { FolderDurable } from '../../../src/base/durable/folder-durable.ts';
import { explain } from '../../../src/base/errors/refusal.ts';
import { DataFolder } from '../../../src/base/store/data-folder.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { expectToSurviveKill, keepsTheContract, newRealm, put, stillClock } from './contract.ts';

describe('durable records in the data folder', () => {
  const data = scratchFolder();
  const [folder, clock] = [new DataFolder(data), stillClock()];
  const open = () => new FolderDurable(folder, clock);
  const [one, other] = [open(), open()];
  const fileOf = (realm) => folder.pathOf(realm, 'records.jsonl');

  keepsTheContract(() => ({ one, other, clock }));

  it('keeps every write that was answered, and no half of one, through kill -9', () =>
    expectToSurviveKill({ data }, {}, open));

  it('sheds what has expired', async () => {
    const [realm, expiresAt] = [newRealm(), ++clock.instant];
    const links = Array.from({ length: 101 }, (_, n) => put(`n${n}`, 'spent', { expiresAt }));
    await one.write(realm, links);
    await one.write(realm, [put('last', '1')]);
    expect(readFileSync(fileOf(realm), 'utf8')).not.toContain('spent');
  });

  it('drops a write that was cut off, and goes on', async () => {
    const realm = newRealm();
    await one.write(realm, [put('a', '1')]);
    appendFileSync(fileOf(realm), '{"version":1,"mark":"x","rows":[{"kind":"things","id":"b"');
    expect(await other.get(realm, 'things', 'b')).toBeUndefined();
    await one.write(realm, [put('c', '1')]);
    for (const node of [other, open()])
      expect((await node.list(realm, 'things', { limit: 9 })).items).toHaveLength(2);
  });

  it('sheds what was removed, keeps the revisions, and stays private', async () => {
    const realm = newRealm();
    const kept = await one.write(realm, [put('kept', '1')]);
    const many = Array.from({ length: 100 }, (_, n) => put(`n${n}`, 'forget me'));
    const expected = await one.write(realm, many);
    expect(await other.get(realm, 'things', 'n0')).toBeDefined();
    await one.write(
      realm,
      many.map(({ id }) => put(id, undefined, { expected })),
    );
    await one.write(realm, [put('last', '1')]);
    expect(readFileSync(fileOf(realm), 'utf8')).not.toContain('forget me');
    expect(await other.get(realm, 'things', 'n0')).toBeUndefined();
    expect((await other.get(realm, 'things', 'kept')).revision).toBe(kept);
    expect(statSync(fileOf(realm)).mode & 0o777).toBe(0o600);
  });

  it.each([
    ['damaged', '{"secret\n', 'line 2: is not JSON; restore the file from a backup'],
    [
      'from a later release',
      '{"version":2}\n',
      'line 2: has version 2, which only a later release reads',
    ],
  ])('neither reads nor changes a file that is %s', async (_, line, reason) => {
    const realm = newRealm();
    await one.write(realm, [put('a', '1')]);
    const text = readFileSync(fileOf(realm), 'utf8') + line;
    writeFileSync(fileOf(realm), text);
    expect(await one.get(realm, 'things', 'a').catch(explain)).toBe(`${fileOf(realm)}, ${reason}`);
    expect(await one.write(realm, [put('b', '1')]).catch(explain)).toContain(reason);
    expect(readFileSync(fileOf(realm), 'utf8')).toBe(text);
  });
});
