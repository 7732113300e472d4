// An application's side of each protocol. `request` gives the address that starts a sign-in, and
// `finish` reads the last page. It throws unless that leads to a token, and returns a check of it.
import assert from 'node:assert/strict';
import { createHash, randomUUID } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import { jwtVerify } from 'jose';
import { find, verifyXml } from '../../test/support/xmlsec.ts';
import { CLAIMS, claimsOf, KEY, REPLY_URL, SECRET } from '../cast.js';
import { found, hiddenFields, send } from './client.js';

const VERIFIER = randomUUID() + randomUUID();
const CHALLENGE = createHash('sha256').update(VERIFIER).digest('base64url');

const withQuery = (url, query) => `${url}?${new URLSearchParams(query)}`;

export const saml = (realm, id = 'saml') => ({
  request(more) {
    const request =
      `<samlp:AuthnRequest xmlns:samlp="urn:oasis:names:tc:SAML:2.0:protocol" ID="_${randomUUID()}" Version="2.0" ` +
      `IssueInstant="${new Date().toISOString()}" Destination="${realm.saml}" AssertionConsumerServiceURL="${REPLY_URL}" ` +
      `ProtocolBinding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST">` +
      `<saml:Issuer xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion">urn:bench:${id}</saml:Issuer></samlp:AuthnRequest>`;
    const SAMLRequest = deflateRawSync(request).toString('base64');
    return withQuery(realm.saml, { SAMLRequest, RelayState: randomUUID(), ...more });
  },
  finish: (page, username) =>
    assertionIn(atob(found(hiddenFields(page).SAMLResponse, page)), page, username),
});

export const wsFed = (realm) => ({
  request: (more) =>
    withQuery(realm.wsFed, {
      wa: 'wsignin1.0',
      wtrealm: 'urn:bench:wsfed',
      wctx: randomUUID(),
      ...more,
    }),
  finish: (page, username) => assertionIn(found(hiddenFields(page).wresult, page), page, username),
});

export const oidc = (realm, id = 'oidc') => ({
  request: (more) =>
    withQuery(realm.authorize, {
      client_id: id,
      redirect_uri: REPLY_URL,
      response_type: 'code',
      scope: 'openid api',
      state: randomUUID(),
      nonce: randomUUID(),
      code_challenge: CHALLENGE,
      code_challenge_method: 'S256',
      ...more,
    }),
  async finish(page, username) {
    const tokens = await tokensFor(realm, id, {
      grant_type: 'authorization_code',
      code: found(page.leavesTo?.searchParams.get('code'), page),
      redirect_uri: REPLY_URL,
      code_verifier: VERIFIER,
    });
    return async () => {
      for (const jwt of [tokens.id_token, tokens.access_token]) {
        const { payload } = await jwtVerify(jwt, KEY.publicKey, { algorithms: ['RS256'] });
        const claims = Object.fromEntries(CLAIMS.map((name) => [name, payload[name]]));
        assert.deepEqual(claims, claimsOf(username));
      }
    };
  },
});

export async function clientCredentials(realm) {
  const tokens = await tokensFor(realm, 'service', { grant_type: 'client_credentials' });
  return () => jwtVerify(tokens.access_token, KEY.publicKey, { algorithms: ['RS256'] });
}

/** The assertion alone must be signed, and it must hold the user's claims and no others. */
export function assertionIn(xml, page, username) {
  found(xml.includes('Assertion ') && xml.includes('SignatureValue>'), page);
  return () => {
    assert.deepEqual(verifyXml(xml, KEY.certificate), ['Assertion']);
    const claims = find(xml, 'Attribute').map((one) => [one.getAttribute('Name'), one.textContent]);
    assert.deepEqual(Object.fromEntries(claims), claimsOf(username));
  };
}

async function tokensFor(realm, id, form) {
  const authorization = `Basic ${btoa(`${id}:${encodeURIComponent(SECRET)}`)}`;
  const answer = await send(realm.token, { form, headers: { authorization } });
  const tokens = JSON.parse(found(answer.status === 200 && answer.body, answer));
  found(tokens.access_token && !tokens.refresh_token, answer);
  return tokens;
}
