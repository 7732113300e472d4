import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { Browser } from '../../../support/browser.ts';
import { passTime } from '../../../support/clock.ts';
import { faultsOf } from '../../../support/load-realm.ts';
import { deviceClient, startDeviceStage } from './stage.ts';

const WRONG = 'CCCC-CCCC';
let stage, alice;

beforeAll(async () => {
  const limits = { pendingLogins: 12, failuresPerAddress: 35 };
  stage = await startDeviceStage({ applications: [deviceClient('tv')], limits });
  alice = await stage.signedIn();
});

async function guess(browser, times, code = WRONG) {
  const pages = await Promise.all(Array.from({ length: times }, () => stage.type(browser, code)));
  return pages.filter((page) => page.code === 'user_code_unknown').length;
}

describe('user codes', () => {
  it('are drawn again if they are taken', async () => {
    const draw = vi.spyOn(crypto, 'randomInt');
    onTestFinished(() => {
      draw.mockRestore();
      syncBuiltinESMExports();
    });
    for (let letter = 0; letter < 16; letter++) draw.mockImplementationOnce(() => 0);
    syncBuiltinESMExports();
    const [first, second] = [await stage.start(), await stage.start()];
    expect(first.user_code).toBe('BBBB-BBBB');
    expect(second.user_code).toMatch(/^(?!BBBB-BBBB)/);
  });

  it('are throttled for strangers, right or wrong, and not for a user at their address', async () => {
    const { user_code } = await stage.start();
    expect(await guess(new Browser(), 2, 'no code')).toBe(2);
    expect(await guess(new Browser(), 36)).toBe(30);
    const { status, code } = await stage.type(new Browser(), user_code);
    expect([status, code]).toEqual([429, 'user_code_throttled']);
    expect((await stage.type(alice, user_code)).title).toBe('Allow this device?');
  });

  it('are throttled for all accounts at an address together, for 15 minutes', async () => {
    expect(await guess(alice, 8)).toBe(5);
    await passTime(15 * 60_000);
    expect(await guess(new Browser(), 1)).toBe(1);
  });

  it('are bounded by the address that asks', async () => {
    await passTime(5 * 60_000);
    const answers = await Promise.all(Array.from({ length: 13 }, () => stage.start()));
    expect(answers.filter(({ status }) => status !== 200)).toMatchObject([
      { status: 429, error: 'temporarily_unavailable' },
    ]);
  });
});

describe("a device's settings", () => {
  it.each([
    [
      { responseTypes: ['code'], replyUrls: ['https://tv.example/'] },
      'must hold authorization_code',
    ],
    [{ grants: ['refresh_token'] }, 'or device_code'],
    [{ requirePushedRequests: true }, 'has no effect'],
  ])('may not be %j', async (more, fault) => {
    expect(
      String(await faultsOf({ acme: { applications: [deviceClient('tv', more)] } })),
    ).toContain(fault);
  });
});
