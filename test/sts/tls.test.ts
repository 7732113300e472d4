import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { ALICE, crossrealm, realmsFolder, startBroker } from '../support/broker.ts';
import { newKeyPair } from '../support/key-pairs.ts';

const realms = { acme: { users: [ALICE] } };
const [one, other] = [newKeyPair({ type: 'P-256' }), newKeyPair({ type: 'P-256' })];
const pair = ['--tls-cert', one.certificateFile, '--tls-key', one.keyFile];

test('serves https, also to a client that has no certificate', async () => {
  const { url, caFile } = await startBroker({ realms, tls: true });
  expect(String(execFileSync('curl', ['-s', '--cacert', caFile, `${url}/healthz`]))).toBe('ok\n');
});

test.each([
  ['a certificate with no key', pair.slice(0, 2), 2, 'go together'],
  ['client certificates with no TLS', ['--tls-client-certs'], 2, 'needs --tls-cert'],
  ['an http URL with TLS', [...pair, '--url', 'http://localhost:1'], 2, 'must be an https URL'],
  ["another certificate's key", pair.with(3, other.keyFile), 1, 'its unencrypted key'],
])('refuses %s', (_name, flags, status, message) => {
  const result = crossrealm(['serve', ...flags], { cwd: realmsFolder(realms) });
  expect(result).toMatchObject({ status, stderr: expect.stringContaining(message) });
});
