import 'reflect-metadata';
import { rmSync } from 'node:fs';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { Alarms } from '../../src/base/log/alarms.ts';
import { LastGood } from '../../src/base/store/last-good.ts';
import { systemClock } from '../../src/base/time/clock.ts';
import { FollowedKeyFile } from '../../src/keys/followed-key-file.ts';
import { changeKeyFile, openKeyFile } from '../../src/keys/key-file.ts';
import { DataFolder } from '../../src/base/store/data-folder.ts';
import { scratchFolder } from '../support/scratch.ts';

describe('a followed key file', () => {
  const realm = { id: 'acme' };
  let data, audit, followed;

  const aSecondLater = () => {
    vi.advanceTimersByTime(1000);
    return followed.latest();
  };

  beforeEach(async () => {
    vi.useFakeTimers({ toFake: ['performance'] });
    data = new DataFolder(scratchFolder({ other: '' }));
    audit = { record: vi.fn(), warn: vi.fn() };
    followed = new FollowedKeyFile(
      data,
      audit,
      new Alarms(audit),
      new LastGood(),
      realm,
      systemClock,
    );
    expect(await followed.latest()).toBeUndefined();
    await openKeyFile(data, realm);
  });
  afterEach(() => vi.useRealTimers());

  it('is not read again while it stays the same', async () => {
    const first = await aSecondLater();
    const read = vi.spyOn(data, 'read');
    expect(await aSecondLater()).toBe(first);
    expect(read).not.toHaveBeenCalled();
  });

  it.each([
    ['a local disk', false],
    ['a file system that gives no stamps', true],
  ])('shows a change within a second on %s', async (_where, lacksStamps) => {
    if (lacksStamps) vi.spyOn(data, 'stampOf').mockReturnValue(undefined);
    const secret = 'x'.repeat((await aSecondLater()).secret.length);
    await changeKeyFile(data, realm, (file) => ({ ...file, secret }));
    expect((await aSecondLater()).secret).toBe(secret);
  });

  it('outlasts its loss, which is logged once', async () => {
    const first = await aSecondLater();
    rmSync(data.pathOf(realm, 'keys.json'));
    expect([await aSecondLater(), await aSecondLater()]).toEqual([first, first]);
    expect(audit.warn).toHaveBeenCalledOnce();
  });
});
