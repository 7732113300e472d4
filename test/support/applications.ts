import { SAML } from '@node-saml/node-saml';
import { decodeJwt, importX509, jwtVerify } from 'jose';
import * as oidc from 'openid-client';
import { expect } from 'vitest';
import { find, publishedCertificate, textOf, verifyXml } from './xmlsec.ts';

// One application per protocol. Each has `settings` for the realm file, `start` for the URL that
// begins a sign-in, and `accept`, which has others' software check the reply.

const CLAIMS = ['email', 'givenName', 'role'];

function expectArrival(reply, url) {
  expect(reply.arrived, `stopped at ${reply.url}: ${reply.text}`).toBe(true);
  expect(reply.url.split(/[?#]/)[0]).toBe(url);
}

/** The attributes of an assertion of either version, by the last part of their names. */
export function claimsIn(xml) {
  return Object.fromEntries(
    find(xml, 'Attribute').map((attribute) => [
      (attribute.getAttribute('Name') || attribute.getAttribute('AttributeName')).split('/').at(-1),
      find(attribute, 'AttributeValue').map((value) => value.textContent),
    ]),
  );
}

function fromAssertion(xml) {
  const claims = claimsIn(xml);
  return {
    xml,
    subject: textOf(xml, 'NameID') ?? textOf(xml, 'NameIdentifier'),
    claims,
    email: claims.emailaddress?.[0],
  };
}

export function wsFedApplication({ id = 'wiki', origin = `https://${id}.example`, ...more } = {}) {
  const [entityId, replyUrl] = [`urn:test:${id}`, `${origin}/signin-wsfed`];
  return {
    entityId,
    replyUrl,
    settings: { id, protocol: 'wsfed', entityId, replyUrls: [replyUrl], claims: CLAIMS, ...more },
    start: async (realm, params = {}) =>
      `${realm}/federation?${new URLSearchParams({ wa: 'wsignin1.0', wtrealm: entityId, ...params })}`,
    async accept(realm, reply) {
      expectArrival(reply, replyUrl);
      const { wresult: xml } = reply.params;
      const certificate = await publishedCertificate(
        `${realm}/FederationMetadata/2007-06/FederationMetadata.xml`,
      );
      const binary = textOf(xml, 'BinarySecurityToken');
      if (binary) {
        const key = await importX509(certificate, 'RS256');
        const { payload } = await jwtVerify(Buffer.from(binary, 'base64'), key, {
          audience: entityId,
        });
        return { xml, subject: payload.sub, claims: payload, email: payload.email };
      }
      expect(verifyXml(xml, certificate)).toEqual(['Assertion']);
      expect(textOf(xml, 'Audience')).toBe(entityId);
      return fromAssertion(xml);
    },
  };
}

export function samlApplication({ id = 'crm', origin = `https://${id}.example`, ...more } = {}) {
  const [entityId, replyUrl] = [`urn:test:${id}`, `${origin}/saml/acs`];
  const requests = new Map();
  const cacheProvider = {
    saveAsync: async (key, value) => requests.set(key, value) && { value, createdAt: Date.now() },
    getAsync: async (key) => requests.get(key) ?? null,
    removeAsync: async (key) => (requests.delete(key) ? key : null),
  };
  /** `options` are node-saml's. */
  const client = async (realm, options = {}) =>
    new SAML({
      issuer: entityId,
      callbackUrl: replyUrl,
      entryPoint: `${realm}/saml`,
      idpCert: await publishedCertificate(`${realm}/saml/metadata`),
      identifierFormat: null,
      disableRequestedAuthnContext: true,
      validateInResponseTo: 'always',
      signatureAlgorithm: 'sha256',
      digestAlgorithm: 'sha256',
      cacheProvider,
      ...options,
    });
  return {
    entityId,
    replyUrl,
    client,
    settings: { id, protocol: 'saml', entityId, replyUrls: [replyUrl], claims: CLAIMS, ...more },
    start: async (realm, { RelayState = '', ...additionalParams } = {}, options = {}) =>
      (await client(realm, options)).getAuthorizeUrlAsync(RelayState, undefined, {
        additionalParams,
      }),
    async accept(realm, reply, options = {}) {
      expectArrival(reply, replyUrl);
      const { profile } = await (
        await client(realm, options)
      ).validatePostResponseAsync(reply.params);
      const response = Buffer.from(reply.params.SAMLResponse, 'base64').toString();
      return { ...fromAssertion(profile.getAssertionXml()), profile, response };
    },
  };
}

export function oidcApplication({ id = 'portal', origin = `https://${id}.example`, ...more } = {}) {
  const replyUrl = `${origin}/callback`;
  const settings = {
    id,
    protocol: 'oidc',
    clientSecret: `${id}-secret`,
    replyUrls: [replyUrl],
    claims: CLAIMS,
    ...more,
  };
  const pending = new Map();
  const client = (realm) =>
    oidc.discovery(new URL(`${realm}/oidc`), id, settings.clientSecret, undefined, {
      execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks],
    });
  return {
    replyUrl,
    client,
    settings,
    async start(realm, params = {}) {
      const [state, nonce, verifier] = [
        oidc.randomState(),
        oidc.randomNonce(),
        oidc.randomPKCECodeVerifier(),
      ];
      pending.set(state, {
        expectedState: state,
        expectedNonce: nonce,
        pkceCodeVerifier: verifier,
      });
      const pkce = {
        code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
        code_challenge_method: 'S256',
      };
      return oidc.buildAuthorizationUrl(await client(realm), {
        redirect_uri: replyUrl,
        scope: 'openid',
        state,
        nonce,
        ...pkce,
        ...params,
      }).href;
    },
    async accept(realm, reply) {
      expectArrival(reply, replyUrl);
      const tokens = await oidc.authorizationCodeGrant(
        await client(realm),
        new URL(reply.url),
        pending.get(reply.params.state),
      );
      const claims = decodeJwt(tokens.id_token);
      return { tokens, subject: claims.sub, claims, email: claims.email };
    },
  };
}
