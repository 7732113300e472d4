import { X509Certificate } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { readPublicKeys } from '../../../../src/metadata/public-keys.ts';
import { newKeyPair } from '../../../support/key-pairs.ts';
import { faultsOf } from '../../../support/load-realm.ts';

const key = newKeyPair();
const jwk = key.publicKey.export({ format: 'jwk' });
const pem = key.publicKey.export({ format: 'pem', type: 'spki' });
const files = {
  'acme/cert.pem': key.certificate,
  'acme/key.pem': key.key,
  'acme/key.json': JSON.stringify({ keys: [key.privateKey.export({ format: 'jwk' })] }),
  'acme/short.pem': newKeyPair({ type: 'rsa:1024' }).certificate,
  'acme/empty.json': '{"keys": []}',
};

describe("a file with a client's keys", () => {
  const inUtf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');

  it.each([
    ['a key set', JSON.stringify({ keys: [{ kty: 'oct', k: 'AA' }, jwk] })],
    ['a key set that PowerShell saved', inUtf16(JSON.stringify({ keys: [jwk] }))],
    ['one JWK', JSON.stringify(jwk)],
    ['a public key with CRLF', pem.replaceAll('\n', '\r\n')],
    ['a PKCS #1 public key', key.publicKey.export({ format: 'pem', type: 'pkcs1' })],
    ['a certificate', key.certificate],
    ['a certificate in DER', new X509Certificate(key.certificate).raw],
  ])('may hold %s', (_, content) => {
    const keys = readPublicKeys(Buffer.from(content));
    expect(keys.map((one) => one.export({ format: 'jwk' }))).toEqual([jwk]);
  });
});

describe('a realm file is refused for', () => {
  const workloads = [{ issuer: 'kubernetes/serviceaccount', subject: 'a' }];

  it.each([
    ['a private key in PEM', { jwks: 'key.pem' }, /jwks.*holds a private key/],
    ['a private key in a key set', { jwks: 'key.json' }, /jwks.*holds a private key/],
    ['a short key', { jwks: 'short.pem' }, /jwks.*1024 bits/],
    ['an empty key set', { jwks: 'empty.json' }, /jwks.*holds no RSA/],
    ['keys at an http URL', { jwks: 'http://job.example/keys' }, /jwks.*https URL/],
    ['an issuer with no way to its keys', { workloads }, /jwks.*is missing/],
    [
      'reusable assertions with no keys',
      { clientSecret: 's', reusableAssertions: true },
      /no effect/,
    ],
  ])('%s', async (_, settings, fault) => {
    const applications = [
      { id: 'job', protocol: 'oidc', grants: ['client_credentials'], ...settings },
    ];
    expect(await faultsOf({ acme: { applications } }, files)).toEqual([
      expect.stringMatching(fault),
    ]);
  });

  const clientKey = { key: 'key.pem', certificate: 'cert.pem' };

  it.each([
    ['a secret beside a key', { clientKey, clientSecret: 's' }, /clientSecret.*no effect/],
    [
      'a key that is sent by Basic',
      { clientKey, clientAuthentication: 'basic' },
      /must be private_key_jwt/,
    ],
    ["a key's id with no key", { clientKeyId: 'a' }, /clientKeyId.*no effect/],
    [
      'an assertion for its issuer that would go elsewhere',
      { clientKey, assertionAudience: 'issuer', tokenUrl: 'https://else.example/' },
      /only where discovery/,
    ],
    [
      'an audience with no assertion',
      { assertionAudience: 'issuer' },
      /assertionAudience.*no effect/,
    ],
  ])("a trusted IdP's entry with %s", async (_, settings, fault) => {
    const idp = { id: 'up', protocol: 'oidc', issuer: 'https://up.example', clientId: 'a' };
    const realms = { acme: { trustedIdps: [{ ...idp, ...settings }] } };
    expect(await faultsOf(realms, files)).toEqual([expect.stringMatching(fault)]);
  });
});
