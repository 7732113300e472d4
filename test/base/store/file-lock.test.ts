import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { withFileLock } from '../../../src/base/store/file-lock.ts';
import { randomId } from '../../../src/base/text/secrets.ts';
import { isHolderDead, newLockId } from '../../../src/base/store/lock-holder.ts';
import { startProcess } from '../../support/processes.ts';

describe('a file lock', () => {
  let folder, file;
  const read = () => fs.readFileSync(file, 'utf8');
  const ageEverything = () => {
    for (const name of fs.readdirSync(folder)) fs.utimesSync(join(folder, name), 1, 1);
  };

  beforeEach(() => {
    folder = fs.mkdtempSync(join(tmpdir(), 'crossrealm-lock-'));
    file = join(folder, 'count');
    fs.writeFileSync(file, '0', { mode: 0o640 });
  });
  afterEach(() => fs.rmSync(folder, { recursive: true }));

  it('loses none of many changes made at once, keeps the mode, and leaves nothing behind', async () => {
    const { mode } = fs.statSync(file);
    const count = () => withFileLock(file, (replace) => replace(String(Number(read()) + 1)));
    await Promise.all(Array.from({ length: 8 }, count));
    expect(read()).toBe('8');
    expect(fs.statSync(file).mode).toBe(mode);
    expect(fs.readdirSync(folder)).toEqual(['count']);
  });

  it('is given back when the work fails', async () => {
    await expect(withFileLock(file, () => Promise.reject(new Error('no')))).rejects.toThrow('no');
    expect(fs.readdirSync(folder)).toEqual(['count']);
  });

  it('clears the locks that crashed processes left, and nothing else', async () => {
    fs.writeFileSync(`${file}.${randomId()}.lock`, 'half');
    fs.mkdirSync(`${file}.lock`);
    fs.writeFileSync(`${file}.old.lock`, '');
    ageEverything();
    await withFileLock(file, (replace) => replace('1'));
    expect(read()).toBe('1');
    expect(fs.readdirSync(folder)).toEqual(['count', 'count.old.lock']);
  });

  describe.runIf(process.platform === 'linux')('that names its holder', () => {
    const HOLD = `const { withFileLock } = await import('./dist/base/store/file-lock.js');
      await withFileLock(process.argv[1], () => new Promise(() => setInterval(console.log, 10, 'held')));`;

    it('is taken over as soon as that process has been killed, and only on its own host', async () => {
      const args = ['--input-type=module', '-e', HOLD, file];
      const holder = await startProcess(process.execPath, args, { ready: /^held/ });
      const [, id] = fs.readdirSync(folder).at(-1).split('.');
      expect(isHolderDead(id)).toBe(false);
      await holder.stop('SIGKILL');
      expect(isHolderDead('another-host' + id.slice(12))).toBe(false);
      await withFileLock(file, (replace) => replace('1'));
      expect([read(), fs.readdirSync(folder)]).toEqual(['1', ['count']]);
    });

    it('is dead if a later process has its pid', () => {
      const own = newLockId();
      expect(isHolderDead(own)).toBe(false);
      expect(isHolderDead(`${own.slice(0, 17)}0000000${own.slice(24)}`)).toBe(true);
    });
  });

  it('keeps a holder that was taken for dead from undoing a later change', async () => {
    const slow = withFileLock(file, async (replace) => {
      ageEverything();
      await withFileLock(file, (replaceNow) => replaceNow('later'));
      await replace('earlier');
    });
    await expect(slow).rejects.toMatchObject({ code: 'busy' });
    expect(read()).toBe('later');
  });
});
