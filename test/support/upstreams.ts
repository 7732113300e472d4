import { createHash, randomUUID } from 'node:crypto';
import { inflateRawSync } from 'node:zlib';
import { SignJWT } from 'jose';
import { saml1Assertion, saml2Assertion, samlResponse, trustResponse } from './assertions.ts';
import { newKeyPair } from './key-pairs.ts';
import { json, postTo, redirectTo, startMockServer } from './mock-server.ts';
import { attributeOf, textOf } from './xmlsec.ts';

// One trusted IdP per protocol, which signs carol in without asking. Each has `settings` for the
// realm file. A test sets `idp.next` to change the next reply, and only that one.

export const CAROL = {
  subject: 'carol',
  claims: { email: 'carol@partner.example', givenName: 'Carol' },
};

function takeNext(idp) {
  const { next = {} } = idp;
  idp.next = undefined;
  return next;
}

const keyDescriptor = ({ base64 }) =>
  `<KeyDescriptor use="signing"><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>${base64}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>`;

const entity = (entityId, role) => ({
  body: `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="${entityId}">${role}</EntityDescriptor>`,
});

async function start(idp, routes, options, settings) {
  Object.assign(idp, await startMockServer(routes, options));
  idp.settings = settings();
  return idp;
}

/** `next`: `assertion` and `response` are facts for those two, and `tamper` changes the signed text. */
export function samlIdp({ id = 'saml-idp', key = newKeyPair(), host, ...more } = {}) {
  const idp = { key, entityId: `urn:test:${id}` };
  const routes = {
    '/metadata': () =>
      entity(
        idp.entityId,
        `<IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">${keyDescriptor(idp.key)}
          <SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="${idp.url}/sso"/>
        </IDPSSODescriptor>`,
      ),
    '/sso': ({ params }) => {
      const { assertion, response, tamper = (xml) => xml } = takeNext(idp);
      const request = inflateRawSync(Buffer.from(params.SAMLRequest, 'base64')).toString();
      idp.lastRequest = request;
      const recipient = attributeOf(request, 'AuthnRequest', 'AssertionConsumerServiceURL');
      const shared = {
        issuer: idp.entityId,
        inResponseTo: attributeOf(request, 'AuthnRequest', 'ID'),
      };
      const facts = {
        ...CAROL,
        ...shared,
        audience: textOf(request, 'Issuer'),
        recipient,
        key: idp.key,
        ...assertion,
      };
      const xml = samlResponse(response?.status ? '' : saml2Assertion(facts), {
        ...shared,
        destination: recipient,
        ...response,
      });
      return postTo(recipient, {
        SAMLResponse: Buffer.from(tamper(xml, facts)).toString('base64'),
        RelayState: params.RelayState,
      });
    },
  };
  return start(idp, routes, { host }, () => ({
    id,
    protocol: 'saml',
    metadata: `${idp.url}/metadata`,
    ...more,
  }));
}

/** `next`: `write` makes the token from the facts, `assertion` adds facts, `tamper` changes the result. */
export function wsFedIdp({ id = 'wsfed-idp', key = newKeyPair(), host, ...more } = {}) {
  const idp = { key, entityId: `urn:test:${id}` };
  const routes = {
    '/metadata': () =>
      entity(
        idp.entityId,
        `<RoleDescriptor xmlns:fed="http://docs.oasis-open.org/wsfed/federation/200706" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="fed:SecurityTokenServiceType">${keyDescriptor(idp.key)}
          <fed:PassiveRequestorEndpoint><EndpointReference xmlns="http://www.w3.org/2005/08/addressing"><Address>${idp.url}/sso</Address></EndpointReference></fed:PassiveRequestorEndpoint>
        </RoleDescriptor>`,
      ),
    '/sso': async ({ params }) => {
      const { assertion, write = saml1Assertion, tamper = (xml) => xml, fields } = takeNext(idp);
      const facts = {
        ...CAROL,
        issuer: idp.entityId,
        audience: params.wtrealm,
        key: idp.key,
        ...assertion,
      };
      return postTo(params.wreply, {
        wa: 'wsignin1.0',
        wresult: tamper(trustResponse(await write(facts)), facts),
        wctx: params.wctx,
        ...fields,
      });
    },
  };
  return start(idp, routes, { host }, () => ({
    id,
    protocol: 'wsfed',
    metadata: `${idp.url}/metadata`,
    ...more,
  }));
}

/** The code flow with PKCE and a client secret. `next.reply` replaces the redirect's parameters. */
function codeFlow(idp, tokensFor, profileFor) {
  const [codes, accessTokens] = [new Map(), new Map()];
  return {
    '/authorize': ({ params }) => {
      const [code, next] = [randomUUID(), takeNext(idp)];
      codes.set(code, { request: params, next });
      return redirectTo(params.redirect_uri, { state: params.state, ...(next.reply ?? { code }) });
    },
    '/token': async ({ params, headers }) => {
      const login = codes.get(params.code);
      codes.delete(params.code);
      const secret =
        params.client_secret ?? atob(headers.authorization?.slice(6) ?? '').split(':')[1];
      const challenge =
        params.code_verifier &&
        createHash('sha256').update(params.code_verifier).digest('base64url');
      const isValid =
        login?.request.code_challenge === challenge &&
        login.request.redirect_uri === params.redirect_uri;
      if (!isValid || (idp.secret && secret !== idp.secret))
        return json({ error: 'invalid_grant' }, 400);
      const accessToken = randomUUID();
      accessTokens.set(`Bearer ${accessToken}`, login);
      return json({ access_token: accessToken, token_type: 'Bearer', ...(await tokensFor(login)) });
    },
    '/profile': ({ headers }) => {
      const login = accessTokens.get(headers.authorization);
      return login ? json(profileFor(login)) : json({ error: 'invalid_token' }, 401);
    },
  };
}

/** `next`: `idToken` and `profile` add members, `key` signs, and `tamper` changes the signed JWT. */
export function oidcIdp({ id = 'oidc-idp', key = newKeyPair(), host, ...more } = {}) {
  const idp = { key, secret: 'secret' };
  const tokensFor = async ({
    request,
    next: { idToken, key: signer = idp.key, tamper = (jwt) => jwt },
  }) => {
    const now = Math.floor(Date.now() / 1000);
    const payload = {
      iss: idp.url,
      sub: CAROL.subject,
      aud: request.client_id,
      nonce: request.nonce,
      iat: now,
      exp: now + 300,
      auth_time: now,
      ...idToken,
    };
    const alg = signer.privateKey.asymmetricKeyType === 'ec' ? 'ES256' : 'RS256';
    return {
      id_token: await tamper(
        await new SignJWT(payload).setProtectedHeader({ alg }).sign(signer.privateKey),
        payload,
      ),
    };
  };
  const profileFor = ({ next }) => ({
    sub: CAROL.subject,
    email: CAROL.claims.email,
    given_name: 'Carol',
    ...next.profile,
  });
  const routes = {
    ...codeFlow(idp, tokensFor, profileFor),
    '/jwks': () => json({ keys: [idp.key.publicKey.export({ format: 'jwk' })] }),
    '/.well-known/openid-configuration': () =>
      json({
        issuer: idp.url,
        authorization_endpoint: `${idp.url}/authorize`,
        token_endpoint: `${idp.url}/token`,
        userinfo_endpoint: `${idp.url}/profile`,
        jwks_uri: `${idp.url}/jwks`,
        ...idp.discovery,
      }),
  };
  return start(idp, routes, { host }, () => ({
    id,
    protocol: 'oidc',
    issuer: idp.url,
    clientId: 'broker',
    clientSecret: idp.secret,
    ...more,
  }));
}

/** `next`: `profile` adds members. */
export function oauth2Idp({ id = 'oauth2-idp', host, ...more } = {}) {
  const idp = { secret: 'secret' };
  const routes = codeFlow(
    idp,
    () => ({}),
    ({ next }) => ({ id: CAROL.subject, ...CAROL.claims, ...next.profile }),
  );
  return start(idp, routes, { host }, () => ({
    id,
    protocol: 'oauth2',
    authorizationUrl: `${idp.url}/authorize`,
    tokenUrl: `${idp.url}/token`,
    profileUrl: `${idp.url}/profile`,
    clientId: 'broker',
    clientSecret: idp.secret,
    ...more,
  }));
}
