// The trusted IdPs of the brokered logins. They vouch at once for whoever the load names.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { inflateRawSync } from 'node:zlib';
import { SignJWT } from 'jose';
import { SignedXml } from 'xml-crypto';
import { atEnd } from '../../test/support/scratch.ts';
import { EXCLUSIVE, RSA_SHA256, SHA256 } from '../../test/support/xmlsec.ts';
import { claimsOf, UPSTREAM_KEY } from '../cast.js';

const SAML = 'urn:oasis:names:tc:SAML:2.0';

export async function startUpstream() {
  const jwk = { ...UPSTREAM_KEY.publicKey.export({ format: 'jwk' }), kid: 'one', use: 'sig' };
  const server = createServer(async (request, response) => {
    const code = new URLSearchParams(await text(request)).get('code');
    const answer = code ? await tokens(url, JSON.parse(code)) : { keys: [jwk] };
    response.setHeader('content-type', 'application/json').end(JSON.stringify(answer));
  });
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  return url;
}

/** Where the OpenID provider sends the browser back to. */
export function oidcReply({ searchParams: asked }, username) {
  const code = JSON.stringify({ username, nonce: asked.get('nonce') });
  return `${asked.get('redirect_uri')}?${new URLSearchParams({ code, state: asked.get('state') })}`;
}

async function tokens(issuer, { username, nonce }) {
  const idToken = await new SignJWT({ ...claimsOf(username), nonce })
    .setProtectedHeader({ alg: 'RS256', kid: 'one' })
    .setIssuer(issuer)
    .setSubject(username)
    .setAudience('broker')
    .setIssuedAt()
    .setExpirationTime('5m')
    .sign(UPSTREAM_KEY.privateKey);
  return { id_token: idToken, access_token: randomUUID(), token_type: 'Bearer', expires_in: 300 };
}

/** The address and the form that the SAML IdP has the browser post. */
export function samlReply({ origin, searchParams: asked }, username) {
  const request = inflateRawSync(Buffer.from(asked.get('SAMLRequest'), 'base64')).toString();
  const [id, consumer, audience] = [
    / ID="([^"]+)"/,
    / AssertionConsumerServiceURL="([^"]+)"/,
    /Issuer[^>]*>([^<]+)</,
  ].map((pattern) => pattern.exec(request)[1]);
  const [now, soon] = [0, 300_000].map((later) => new Date(Date.now() + later).toISOString());
  const header = () => `ID="_${randomUUID()}" Version="2.0" IssueInstant="${now}"`;
  const issuer = `<saml:Issuer xmlns:saml="${SAML}:assertion">${origin}</saml:Issuer>`;
  const attributes = Object.entries(claimsOf(username)).map(
    ([name, value]) =>
      `<saml:Attribute Name="${name}"><saml:AttributeValue>${value}</saml:AttributeValue></saml:Attribute>`,
  );
  const assertion = signed(
    `<saml:Assertion xmlns:saml="${SAML}:assertion" ${header()}>${issuer}<saml:Subject>` +
      `<saml:NameID Format="${SAML}:nameid-format:persistent">${username}</saml:NameID>` +
      `<saml:SubjectConfirmation Method="${SAML}:cm:bearer">` +
      `<saml:SubjectConfirmationData InResponseTo="${id}" NotOnOrAfter="${soon}" Recipient="${consumer}"/>` +
      `</saml:SubjectConfirmation></saml:Subject><saml:Conditions NotBefore="${now}" NotOnOrAfter="${soon}">` +
      `<saml:AudienceRestriction><saml:Audience>${audience}</saml:Audience></saml:AudienceRestriction></saml:Conditions>` +
      `<saml:AuthnStatement AuthnInstant="${now}" SessionIndex="_${randomUUID()}"><saml:AuthnContext>` +
      `<saml:AuthnContextClassRef>${SAML}:ac:classes:Password</saml:AuthnContextClassRef></saml:AuthnContext></saml:AuthnStatement>` +
      `<saml:AttributeStatement>${attributes.join('')}</saml:AttributeStatement></saml:Assertion>`,
  );
  const response =
    `<samlp:Response xmlns:samlp="${SAML}:protocol" ${header()} Destination="${consumer}" InResponseTo="${id}">${issuer}` +
    `<samlp:Status><samlp:StatusCode Value="${SAML}:status:Success"/></samlp:Status>${assertion}</samlp:Response>`;
  return [consumer, { SAMLResponse: btoa(response), RelayState: asked.get('RelayState') }];
}

function signed(assertion) {
  const signer = new SignedXml({
    privateKey: UPSTREAM_KEY.privateKey,
    publicCert: UPSTREAM_KEY.certificate,
    signatureAlgorithm: RSA_SHA256,
    canonicalizationAlgorithm: EXCLUSIVE,
  });
  signer.addReference({
    xpath: '/*',
    digestAlgorithm: SHA256,
    transforms: ['http://www.w3.org/2000/09/xmldsig#enveloped-signature', EXCLUSIVE],
  });
  signer.computeSignature(assertion, {
    prefix: 'ds',
    location: { reference: '/*/*[1]', action: 'after' },
  });
  return signer.getSignedXml();
}
