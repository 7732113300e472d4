import { chmodSync } from 'node:fs';
import { dirname } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { expectFault, expectProblem, KEPT } from '../../admin/api/client.ts';
import { SECRET } from '../../support/authenticator.ts';
import { ALICE, BOB, PASSWORD_HASH } from '../../support/broker.ts';
import { faultsOf } from '../../support/load-realm.ts';
import { BCRYPT, pbkdf2Of, startRealms, STORED } from './stage.ts';

let api, acme, listed, plain, pathOf, read;

beforeAll(async () => {
  const realm = { ...STORED, users: [ALICE, BOB] };
  const realms = { acme: realm, listed: realm, plain: { users: [ALICE, BOB] } };
  ({ api, acme, listed, plain, pathOf, read } = await startRealms(realms));
});

describe('a stored user in the API', () => {
  it('has the body that a user of the files has, with the secrets masked', async () => {
    const more = { totpSecret: SECRET, requireTotp: false, claims: { role: ['a'], note: '$${x}' } };
    const [stored, inFile] = [await acme.add('carol', more), await plain.add('carol', more)];
    expect(stored.body).toEqual(inFile.body);
    expect(stored.body).toMatchObject({ password: KEPT, totpSecret: KEPT, requireTotp: false });
    expect(stored.headers.get('location')).toBe('users/carol');
    expect(await api.get(`${acme.users}/CAROL`)).toMatchObject({ etag: stored.etag });
    expect((await acme.tryPassword('carol')).token).toContain('>${x}<');
  });

  it('is added though the files are read-only, and leaves them as they are', async () => {
    const before = read('acme');
    chmodSync(dirname(pathOf('acme')), 0o555);
    await acme.add('dave').finally(() => chmodSync(dirname(pathOf('acme')), 0o755));
    expect(read('acme')).toBe(before);
    expect(await acme.outcomeOf('dave')).toBe('ok');
  });

  it('takes a password in clear, or none, and then accepts none', async () => {
    await acme.add('clear', { passwordHash: undefined, password: 'in clear' });
    const { body } = await acme.add('invited', { passwordHash: undefined });
    expect(body).toEqual({ username: 'invited' });
    expect(await acme.outcomeOf('clear', 'in clear')).toBe('ok');
    expect(await acme.outcomeOf('invited')).toBe('credentials_invalid');
  });

  it('has a name that no other has, in the files or the records', async () => {
    const add = (username) => api.post(acme.users, { username });
    expectProblem(await add('Alice'), 409, 'item_exists');
    const replies = await Promise.all(['twin', 'Twin', 'TWIN'].map(add));
    expect(replies.map(({ status }) => status).toSorted((a, b) => a - b)).toEqual([201, 409, 409]);
  });

  it('is changed and removed only by its latest ETag', async () => {
    const [{ etag, body }, path] = [await acme.add('erin'), `${acme.users}/erin`];
    expect((await api.put(path, body)).body.code).toBe('edit_unconditional');
    const put = (role) => api.put(path, { ...body, claims: { role } }, etag);
    const replies = await Promise.all(['a', 'b'].map(put));
    expect(replies.map(({ status }) => status).toSorted((a, b) => a - b)).toEqual([200, 412]);
    expect(await acme.outcomeOf('erin')).toBe('ok');
    expectFault(await api.change(path, { username: 'other' }), 'username', 'cannot be changed');
    expect((await api.delete(path, etag)).body.code).toBe('edit_stale');
    expect((await api.remove(path)).status).toBe(204);
    expectProblem(await api.get(path), 404, 'not_found');
  });

  it('leaves the users of the files to be changed there', async () => {
    await api.change(`${acme.users}/bob`, { claims: { role: 'Changed' } });
    expect(read('acme')).toContain('Changed');
  });

  it.each([
    ['username', { username: 'partner:carol' }, 'colon'],
    ['username', { username: ' spaced' }, 'with a space'],
    ['username', { username: '..' }, 'may not be'],
    ['username', { username: 'é'.repeat(129) }, '256 bytes'],
    ['sharedSecret', { sharedSecret: 'x'.repeat(16) }, 'only for users in'],
    ['certificates', { certificates: ['a.pem'] }, 'only for users in'],
    ['totpSecret', { totpSecret: 'short' }, '128 bits'],
    ['password', { password: ['a'] }, 'single value'],
    ['password', { password: BCRYPT }, 'is a hash'],
    ['password', { password: '${HOME}' }, 'environment variable'],
    ['claims.email', { claims: { email: `${'a'.repeat(320)}@b` } }, '320 bytes'],
    ['claims.email', { claims: { email: [...Array(101).keys()].map((n) => `${n}@b`) } }, '100'],
    [undefined, { claims: { note: 'a'.repeat(256 * 1024) } }, '262144 bytes'],
    ['passwordHash', { passwordHash: 'in clear' }, 'a bcrypt hash'],
    ['passwordHash', { passwordHash: BCRYPT.replace('2a', '2x') }, 'a bcrypt hash'],
    ['passwordHash', { passwordHash: BCRYPT.replace('05', '15') }, 'a cost up to 14'],
    ['passwordHash', { passwordHash: pbkdf2Of('a', { length: 8 }) }, 'a PBKDF2 hash'],
    ['passwordHash', { passwordHash: pbkdf2Of('a', { cost: 'i=1,l=64' }) }, 'a PBKDF2 hash'],
    ['passwordHash', { passwordHash: pbkdf2Of('a', { cost: 'i=2000001' }) }, 'costs too much'],
    ['passwordHash', { passwordHash: pbkdf2Of('a', { cost: 'i=1000001', length: 64 }) }, 'costs'],
    ['passwordHash', { passwordHash: PASSWORD_HASH.replace('m=64', 'm=999999') }, 'costs too much'],
  ])('is refused for a fault in %s (%#)', async (field, more, words) => {
    expectFault(await api.post(acme.users, { username: 'faulty', ...more }), field, words);
  });

  it('alone may have a bcrypt hash', async () => {
    const reply = await api.post(plain.users, { username: 'moved', passwordHash: BCRYPT });
    expectFault(reply, 'passwordHash', 'must be an Argon2 hash');
  });
});

describe('the list of users', () => {
  beforeAll(async () => {
    await listed.add('Aaron', { claims: { email: ['aaron@acme.example', 'a@acme.example'] } });
    await listed.add('bert');
    await listed.add('zoe', { claims: { mail: 'Alpha@acme.example' } });
  });

  it('has stored users among those of the files, in pages', async () => {
    expect(await listed.pages({ limit: 2 })).toEqual([
      ['Aaron', 'alice'],
      ['bert', 'bob'],
      ['zoe'],
    ]);
  });

  it('is searched by the start of a name or an address, and has each user once', async () => {
    expect(await listed.pages({ search: 'A', limit: 1 })).toEqual([['Aaron'], ['alice'], ['zoe']]);
    expect(await listed.pages({ search: 'bob@' })).toEqual([['bob']]);
    expect(await listed.pages({ search: 'acme' })).toEqual([[]]);
    expect(await plain.pages({ search: 'B' })).toEqual([['bob']]);
  });

  it('keeps one order beyond the basic plane', async () => {
    for (const name of ['z😀', 'zﬁ', 'z😁']) await listed.add(name);
    expect((await listed.pages({ search: 'z', limit: 2 })).flat()).toEqual([
      'zoe',
      'zﬁ',
      'z😀',
      'z😁',
    ]);
  });

  it('follows a new address, and a removal', async () => {
    await api.change(`${listed.users}/zoe`, { claims: { email: 'omega@acme.example' } });
    expect(await listed.pages({ search: 'alp' })).toEqual([[]]);
    expect(await listed.pages({ search: 'om' })).toEqual([['zoe']]);
    await api.remove(`${listed.users}/zoe`);
    expect(await listed.pages({ search: 'om' })).toEqual([[]]);
  });
});

describe('the stored directory', () => {
  it.each([
    [[{ type: 'stored' }, { type: 'stored' }], 'is listed already'],
    [[{ type: 'stored', cacheFor: '1m' }], 'cacheFor'],
  ])('is refused as %j', async (directories, words) => {
    expect((await faultsOf({ acme: { directories } })).join('\n')).toContain(words);
  });
});
