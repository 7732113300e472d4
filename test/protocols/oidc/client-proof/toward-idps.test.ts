import { createHash, X509Certificate } from 'node:crypto';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../../../support/applications.ts';
import { startBroker } from '../../../support/broker.ts';
import { newKeyPair } from '../../../support/key-pairs.ts';
import { outcomeOf, visit } from '../../../support/outcomes.ts';
import { oidcIdp } from '../../../support/upstreams.ts';

const [portal, key] = [oidcApplication(), newKeyPair()];
const clientKey = { key: 'client.key', certificate: 'client.pem' };
const ENTRIES = {
  plain: { clientAuthentication: 'private_key_jwt' },
  own: { clientKey },
  named: { clientKey, clientKeyId: 'key-1', assertionAudience: 'issuer', pkce: false },
};
const idps = {};
let realm;

beforeAll(async () => {
  for (const [id, more] of Object.entries(ENTRIES)) {
    idps[id] = await oidcIdp({ id, clientSecret: undefined, ...more });
    idps[id].secret = undefined;
  }
  const trustedIdps = Object.values(idps).map(({ settings }) => settings);
  const broker = await startBroker({
    realms: { acme: { applications: [portal.settings], trustedIdps } },
    files: { 'acme/client.key': key.key, 'acme/client.pem': key.certificate },
  });
  realm = broker.realm('acme');
});

async function assertionTo(id, keys, audience = `${idps[id].url}/token`) {
  expect(outcomeOf(await visit(portal, realm, { whr: id }))).toBe('token');
  const { params, headers } = idps[id].last('/token');
  expect([params.client_secret, headers.authorization]).toEqual([undefined, undefined]);
  expect(params.client_assertion_type).toMatch(/client-assertion-type:jwt-bearer$/);
  const expected = { issuer: 'broker', subject: 'broker', audience, maxTokenAge: '1m' };
  return jwtVerify(params.client_assertion, keys, expected);
}

describe('the assertion that a trusted IdP gets', () => {
  it("is new each time, and verifies under the realm's published keys", async () => {
    const keys = createRemoteJWKSet(new URL(`${realm}/oidc/jwks`));
    const [first, second] = [await assertionTo('plain', keys), await assertionTo('plain', keys)];
    expect(first.payload.jti).not.toBe(second.payload.jti);
  });

  it('names a certificate of its own by both thumbprints, as Entra ID looks for it', async () => {
    const { raw } = new X509Certificate(key.certificate);
    const thumbprint = (hash) => createHash(hash).update(raw).digest('base64url');
    expect((await assertionTo('own', key.publicKey)).protectedHeader).toEqual({
      alg: 'RS256',
      typ: 'JWT',
      x5t: thumbprint('sha1'),
      'x5t#S256': thumbprint('sha256'),
    });
  });

  it('has the key id and the audience that the settings name', async () => {
    const { protectedHeader } = await assertionTo('named', key.publicKey, idps.named.url);
    expect(protectedHeader.kid).toBe('key-1');
  });
});
