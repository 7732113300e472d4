import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { stepOf } from '../../../src/credentials/one-time-code/totp.ts';
import { Throttle } from '../../../src/credentials/throttle.ts';
import { TotpStrategy } from '../../../src/credentials/one-time-code/one-time-code.ts';
import { MemoryStore } from '../../../src/base/store/memory-store.ts';
import { faultsOf } from '../../support/load-realm.ts';
import { runCommand } from '../../support/commands.ts';
import { service, user } from '../../support/sts.ts';
import { givenCode } from '../../../dist/directory/enrolments/enrolment.js';
import { code, SECRET } from '../../support/authenticator.ts';

describe('a one-time code', () => {
  it.each([
    [59, '94287082'],
    [1111111109, '07081804'],
    [1111111111, '14050471'],
    [1234567890, '89005924'],
    [2000000000, '69279037'],
    [20000000000, '65353130'],
  ])("is the end of RFC 6238's vector for %i", (seconds, vector) => {
    expect(stepOf(SECRET, vector.slice(2), seconds * 1000)).toBe(Math.floor(seconds / 30));
  });

  it('may be one step off and no more, and may be typed with a space', () => {
    const at = (steps) => stepOf(SECRET, '005 924', (1234567890 + steps * 30) * 1000);
    expect([-2, -1, 1, 2].map(at)).toEqual([undefined, 41152263, 41152263, undefined]);
  });

  it('is refused if it could have been used before the store started', async () => {
    vi.useFakeTimers({ toFake: ['Date'], now: 1234567895_000 });
    const store = new MemoryStore();
    onTestFinished(() => vi.useRealTimers() && store.close());
    const strategy = new TotpStrategy(new Throttle(store), store);
    const realm = { id: 'acme', limits: { wrongCodesPerUser: 10 } };
    const user = { username: 'alice', enrolments: givenCode(SECRET) };
    const check = (typed) => strategy.identify({ realm, request: { user, body: { code: typed } } });
    await expect(check(code(1))).rejects.toMatchObject({ code: 'totp_used' });
    vi.setSystemTime(Date.now() + 60_000);
    await expect(check(code())).resolves.toMatchObject({ subject: 'alice' });
  });

  it('is taken again after a lockout, once the user has a new secret', async () => {
    const store = new MemoryStore();
    const strategy = new TotpStrategy(new Throttle(store), store);
    const realm = { id: 'acme', limits: { wrongCodesPerUser: 1 } };
    const check = (otp, typed) => {
      const user = { username: 'alice', enrolments: givenCode(otp) };
      return strategy.identify({ realm, request: { user, body: { code: typed } } });
    };
    const lost = 'A'.repeat(32);
    await expect(check(lost, 'wrong')).rejects.toMatchObject({ code: 'totp_invalid' });
    await expect(check(lost, 'wrong')).rejects.toMatchObject({ code: 'credentials_throttled' });
    vi.setSystemTime(Date.now() + 60_000);
    await expect(check(SECRET, code())).resolves.toMatchObject({ subject: 'alice' });
    await store.close();
  });
});

it('the totp command shows a QR code, and a line that a realm takes', async () => {
  const { stdout } = await runCommand(['totp', 'alice', '--issuer', 'Acme']);
  const [, totpSecret] = /totpSecret: (\w+)/.exec(stdout);
  expect(stdout).toMatch(/^[█▀▄ ]{40,}$/m);
  expect(stdout).toContain(`otpauth://totp/Acme:alice?issuer=Acme&secret=${totpSecret}`);
  expect(await faultsOf({ acme: { users: [user('alice', { totpSecret })] } })).toEqual([]);
});

const idp = {
  id: 'idp',
  protocol: 'oidc',
  issuer: 'https://idp.example',
  clientId: 'a',
  clientSecret: 'b',
};

it.each([
  ['is not a method', { applications: [service('a', { minimumMethod: 'gold' })] }],
  ['is not a method', { trustedIdps: [{ ...idp, methods: { gold: 'urn:gold' } }] }],
  ['is used twice', { trustedIdps: [{ ...idp, methods: { mfa: 'urn:a', password: 'urn:a' } }] }],
  ['needs "level" and "names"', { methods: { gold: { level: 2 } } }],
  ['already means kerberos', { methods: { password: { names: ['urn:ietf:rfc:1510'] } } }],
  ['cannot be changed', { methods: { unspecified: { level: 3 } } }],
  ['128 bits or more', { users: [user('alice', { totpSecret: 'GEZDGNBV' })] }],
])('refuses a realm file with the fault: %s', async (fault, acme) => {
  expect((await faultsOf({ acme })).join()).toContain(fault);
});
