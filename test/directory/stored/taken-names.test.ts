import 'reflect-metadata';
import { X509Certificate } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { PinnedCertificates } from '../../../dist/credentials/certificate/pinned-certificates.js';
import { PasswordCheck } from '../../../dist/credentials/password/password-check.js';
import { Accounts } from '../../../dist/directory/accounts.js';
import { HashQueues } from '../../../dist/directory/hash-queues.js';
import { newKeyPair } from '../../support/key-pairs.ts';
import { STORED } from './stage.ts';

const certificate = new X509Certificate(newKeyPair({ type: 'P-256' }).certificate);
const robot = {
  username: 'robot',
  enabled: true,
  claims: {},
  sharedSecret: 's',
  certificates: [certificate],
};
const realm = { id: 'acme', ...STORED, users: new Map([['robot', robot]]) };
const unthrottled = { byName: (_visit, _target, attempt) => attempt() };

describe.each([
  ['certificate', (accounts) => new PinnedCertificates(accounts).identify(realm, certificate)],
  [
    'shared secret',
    (accounts) =>
      new PasswordCheck(accounts, unthrottled, new HashQueues()).checkSecret(
        { realm },
        'robot',
        () => true,
      ),
  ],
])('a %s in the files', (_, signIn) => {
  it('names nobody once a stored user has the name', async () => {
    const beside = (stored) => signIn(new Accounts({ get: async () => stored }));
    expect(await beside(undefined)).toMatchObject({ subject: 'robot' });
    await expect(beside({ username: 'robot' })).rejects.toMatchObject({
      code: 'credentials_invalid',
    });
  });
});
