import { isDeepStrictEqual } from 'node:util';
import { beforeAll, describe, expect, it } from 'vitest';
import { Browser } from '../../support/browser.ts';
import { byText, named, PROFILES, SAM, startStage } from './stage.ts';

const USERS = ['alice', 'bob', 'sam', 'carol', 'dave'];

// Each edit is saved, and so is the ground of the next.
const EDITS: [name: string, item: string, fields?: object][] = [
  ['a new access rule', 'applications/wiki', { allow: '"Admin" in claims.role' }],
  ['an access rule that is lifted', 'applications/crm', { allow: undefined }],
  [
    'a claim rule of an application',
    'applications/crm',
    { claims: [{ name: 'role', value: 'claims.role + ["Staff"]' }, 'department'] },
  ],
  [
    'a claim of the IdP that was not taken before',
    'trusted-idps/partner',
    { claims: ['email', 'role', 'department'] },
  ],
  [
    'a claim rule of the IdP',
    'trusted-idps/partner',
    {
      claims: [
        'email',
        { name: 'role', value: '"Legal" in claims.department ? ["Admin"] : ["Guest"]' },
      ],
    },
  ],
  ['a NameID that nobody has', 'applications/crm', { nameIdFormat: 'email' }],
  ['the usual NameID again', 'applications/crm', { nameIdFormat: undefined }],
  ['another subject', 'applications/crm', { subject: 'email' }],
  ['a minimumMethod', 'applications/wiki', { minimumMethod: 'mfa' }],
  ['a minimumMethod that is lifted', 'applications/wiki', { minimumMethod: undefined }],
  ['the claims of a user in the file', 'users/bob', { claims: { role: 'Admin' } }],
  ['the claims of a stored user', 'users/sam', { claims: { email: 'sam@acme.example' } }],
  ['a stored user who is disabled', 'users/sam', { enabled: false }],
  ['a stored user who is enabled again', 'users/sam', { enabled: true }],
  ['a stored user who is deleted', 'users/sam'],
  ['a user in the file who is deleted', 'users/bob'],
  ['a disabled IdP', 'trusted-idps/partner', { enabled: false }],
  ['an IdP that is enabled again', 'trusted-idps/partner', { enabled: true }],
  ['a disabled application', 'applications/crm', { enabled: false }],
  ['a deleted IdP', 'trusted-idps/partner'],
  ['a second factor for everybody', 'settings', { requireTotp: true }],
];

describe('a dry run foretells the real sign-ins after', () => {
  let stage, real;

  /** A user's second sign-in is by her session, if the first left one. */
  async function signInAll() {
    const all = new Map();
    for (const user of USERS) {
      const [browser, subject] = [new Browser(), PROFILES[user] ? `partner:${user}` : user];
      for (const id of ['wiki', 'crm'])
        all.set(`${subject} ${id}`, await stage.signIn('acme', user, id, { browser }));
    }
    return all;
  }

  beforeAll(async () => {
    const limits = { failuresPerUser: 1000, failuresPerAddress: 1000 };
    stage = await startStage({ acme: { limits } });
    expect((await stage.api.post('/realms/acme/users', SAM)).status).toBe(201);
    real = await signInAll();
  });

  it.each(EDITS)('%s', async (_name, item, fields) => {
    const [file, was] = [stage.read('acme'), (await stage.api.get(`/realms/acme/${item}`)).etag];
    const effect = await stage.effectOf('acme', item, fields);
    expect(stage.read('acme')).toBe(file);
    expect((await stage.api.get(`/realms/acme/${item}`)).etag).toBe(was);

    expect((await stage.edit('acme', item, fields)).status).toBeLessThan(300);
    const before = real;
    real = await signInAll();
    const where = (test) =>
      [...real.keys()].filter((key) => test(before.get(key), real.get(key))).toSorted(byText);
    expect(effect.unjudged).toEqual([]);
    expect(named(effect.loses)).toEqual(where((one, other) => one && !other));
    expect(named(effect.gains)).toEqual(where((one, other) => !one && other));
    expect(named(effect.changes)).toEqual(
      where((one, other) => one && other && !isDeepStrictEqual(one, other)),
    );
    const affected = effect.loses.length + effect.gains.length + effect.changes.length;
    expect(affected).toBeGreaterThan(0);
    expect(effect.signIns).toEqual({ count: 10, unchanged: 10 - affected });

    for (const { user, application, subject, claims } of effect.changes) {
      const foretold = (side) => ({
        ...(subject && { subject: subject[side] }),
        ...Object.fromEntries(claims.map((claim) => [claim.name, claim[side].toSorted(byText)])),
      });
      const key = `${user} ${application}`;
      expect(before.get(key)).toMatchObject(foretold('from'));
      expect(real.get(key)).toEqual({ ...before.get(key), ...foretold('to') });
    }
  });
});
