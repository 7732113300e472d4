import { hashSync } from '@node-rs/argon2';
import { beforeAll, describe, expect, it } from 'vitest';
import { startAdmin } from '../admin/api/client.ts';
import { PASSWORD, PASSWORD_HASH } from '../support/broker.ts';
import { warningsOf } from '../../dist/admin/warnings.js';
import { faultsOf, load } from '../support/load-realm.ts';
import { json, startMockServer } from '../support/mock-server.ts';
import { basic, clientOf, service, user } from '../support/sts.ts';

const withCost = (cost) => PASSWORD_HASH.split('$').with(3, cost).join('$');

describe('a user who is locked out', () => {
  let broker, api;
  const attempt = async (name, password, realm = 'acme') => {
    const headers = { authorization: basic(name, password) };
    const answer = await clientOf(broker, realm).send('/jwt?appliesTo=urn:test:api', { headers });
    return { ...answer, entry: () => broker.logged({ reference: answer.headers['x-request-id'] }) };
  };
  const lockOut = async (name, realm) => {
    for (const guess of ['one', 'two']) await attempt(name, guess, realm);
    const answer = await attempt(name, PASSWORD, realm);
    expect(answer.outcome).toBe('credentials_throttled');
    return answer.entry();
  };

  beforeAll(async () => {
    const idm = await startMockServer({
      '/users/dora': () => json({ username: 'Dora' }),
      '/users/Dora': () => json({ username: 'Dora' }),
      '/users/self': () => ({ status: 401 }),
    });
    const directory = {
      type: 'http',
      urls: [`${idm.url}/users`],
      lookupUsername: 'a',
      lookupPassword: 'b',
    };
    const common = {
      limits: { failuresPerUserAndAddress: 2, failuresPerUser: 2 },
      applications: [service('api')],
    };
    const slow = { password: hashSync(PASSWORD, { memoryCost: 65_536, timeCost: 2 }) };
    const realms = {
      acme: { ...common, users: ['Alice', 'bob', 'robot'].map((name) => user(name)) },
      remote: { ...common, directories: [directory] },
      costly: { ...common, users: [user('carol', slow)] },
    };
    ({ broker, api } = await startAdmin({ realms }));
  });

  it('is let in by a new password, which has its own limit', async () => {
    await lockOut('bob');
    expect((await api.change('/realms/acme/users/bob', { password: 'new' })).status).toBe(200);
    expect((await attempt('bob', 'new')).outcome).toBe('ok');
    await lockOut('bob');
  });

  it.each([
    ['the files', 'acme', 'alice', 'Alice'],
    ['a directory', 'remote', 'dora', 'Dora'],
  ])('is named in the log, from %s', async (_where, realm, typed, subject) => {
    expect(await lockOut(typed, realm)).toMatchObject({ subject });
  });

  it.each(['acme', 'remote'])('is not named in %s if it may be a password', async (realm) => {
    await lockOut('tr0ub4dor', realm);
    expect(JSON.stringify(broker.log)).not.toContain('tr0ub4dor');
  });

  it('is never one who sent her right password, however often at once', async () => {
    const answers = await Promise.all(Array.from({ length: 18 }, () => attempt('robot')));
    expect(new Set(answers.map(({ outcome }) => outcome))).toEqual(new Set(['ok']));
  });

  it('may have a costly hash, which is checked all the same', async () => {
    expect((await attempt('carol', PASSWORD, 'costly')).outcome).toBe('ok');
  });
});

describe("a hash's cost", () => {
  const faultsWith = (cost) =>
    faultsOf({ acme: { users: [user('a', { password: withCost(cost) })] } });

  it.each(['m=65536,t=3,p=4', 'm=102400,t=2,p=8', 'm=262144,t=3,p=1', 't=2,p=1,m=19456'])(
    'may be %s',
    async (cost) => expect(await faultsWith(cost)).toEqual([]),
  );

  it.each(['m=4194304,t=1,p=1', 'm=19456,t=9999,p=1', 'm=19456,t=2,p=255', 'm=8,t=1,m=4194304'])(
    'gets a warning in a file, which still loads, if it is %s',
    async (cost) => {
      const [realm] = await load({ acme: { users: [user('a', { password: withCost(cost) })] } });
      expect(JSON.stringify(warningsOf(realm))).toContain('costs too much');
    },
  );
});
