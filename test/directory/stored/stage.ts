import { pbkdf2Sync } from 'node:crypto';
import { expect } from 'vitest';
import { startAdmin } from '../../admin/api/client.ts';
import { PASSWORD, PASSWORD_HASH } from '../../support/broker.ts';
import { basic, clientOf } from '../../support/sts.ts';

export const STORED = { directories: [{ type: 'stored' }] };

/** Of `U*U`, as libxcrypt's crypt(3) hashes it. */
export const BCRYPT = '$2a$05$CCCCCCCCCCCCCCCCCCCCC.E5YPO9kmyuRGyh0XouQYb4YMJKvyOeW';

const unpadded = (bytes) => bytes.toString('base64').replace(/=+$/, '');

export function pbkdf2Of(password, { digest = 'sha256', cost = 'i=1000', length = 32 } = {}) {
  const salt = Buffer.from('fbefbefbefbefbefbefbefbe', 'hex');
  const key = pbkdf2Sync(password, salt, 1000, length, digest);
  return `$pbkdf2-${digest}$${cost}$${unpadded(salt)}$${unpadded(key)}`;
}

/** One realm of a broker: its users in the API, and a password's way in. */
export function realmAt({ broker, api }, realm) {
  const users = `/realms/${realm}/users`;
  const sts = clientOf(broker, realm);
  const tryPassword = (name, password = PASSWORD) =>
    sts.issue([], { headers: { authorization: basic(name, password) } });
  return {
    url: broker.realm(realm),
    users,
    tryPassword,
    outcomeOf: async (name, password?) => (await tryPassword(name, password)).outcome,
    async add(username, more = {}) {
      const reply = await api.post(users, { username, passwordHash: PASSWORD_HASH, ...more });
      const failure = broker.log.findLast(({ event }) => event === 'failure');
      expect(reply.status, failure?.detail ?? reply.text).toBe(201);
      return reply;
    },
    /** The names on each page. */
    async pages(query) {
      const [pages, params] = [[], new URLSearchParams(query)];
      for (;;) {
        const { body } = await api.get(`${users}?${params}`);
        pages.push(body.items.map(({ id }) => id));
        if (!body.next) return pages;
        params.set('cursor', body.next);
      }
    },
  };
}

export async function startRealms(realms, options = {}) {
  const admin = await startAdmin({ realms, ...options });
  const byName = Object.keys(realms).map((name) => [name, realmAt(admin, name)]);
  return { ...admin, ...Object.fromEntries(byName) };
}
