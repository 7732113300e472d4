import { SAML } from '@node-saml/node-saml';
import { signingCertificate } from './xml.js';

async function client(realmUrl, replyUrl, options) {
  return new SAML({
    issuer: 'urn:acme:crm',
    callbackUrl: replyUrl,
    entryPoint: `${realmUrl}/saml`,
    idpCert: await signingCertificate(`${realmUrl}/saml/metadata`),
    identifierFormat: null,
    // By default node-saml demands one exact way of signing in.
    disableRequestedAuthnContext: true,
    ...options,
  });
}

/** Begins a SAML 2.0 sign-in. node-saml writes the request and verifies the response. */
export async function signIn({ realmUrl, replyUrl, state, whr }) {
  const saml = await client(realmUrl, replyUrl, { validateInResponseTo: 'always' });
  return {
    url: await saml.getAuthorizeUrlAsync(state, undefined, { additionalParams: whr && { whr } }),
    async finish(reply) {
      const { profile } = await saml.validatePostResponseAsync(reply);
      return {
        subject: profile.nameID,
        claims: profile.attributes,
        sessionId: profile.sessionIndex,
        // The sample has no key to sign this with, so the broker asks the user first.
        signOutUrl: () => saml.getLogoutUrlAsync(profile, '', {}),
      };
    },
  };
}

/** Takes the broker's LogoutRequest, or its answer to ours. Returns where the browser goes next. */
export async function onSignOut({ realmUrl, replyUrl, request, sessions, afterwards }) {
  const { query, originalUrl } = request;
  // node-saml checks a signature only where there is one.
  if (!query.Signature) throw new Error('The message is not signed.');
  const saml = await client(realmUrl, replyUrl);
  const { profile } = await saml.validateRedirectAsync(query, originalUrl.split('?')[1]);
  if (!query.SAMLRequest) return afterwards;
  sessions.endNamed(profile.sessionIndex);
  return saml.getLogoutResponseUrlAsync(profile, query.RelayState, {}, true);
}
