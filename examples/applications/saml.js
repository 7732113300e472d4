import { SAML } from '@node-saml/node-saml';
import { signingCertificate } from './xml.js';

/** Begins a SAML 2.0 sign-in. node-saml writes the request and verifies the response. */
export async function signIn({ realmUrl, replyUrl, state, whr }) {
  const saml = new SAML({
    issuer: 'urn:acme:crm',
    callbackUrl: replyUrl,
    entryPoint: `${realmUrl}/saml`,
    idpCert: await signingCertificate(`${realmUrl}/saml/metadata`),
    validateInResponseTo: 'always',
    identifierFormat: null,
    // By default node-saml demands one exact way of signing in.
    disableRequestedAuthnContext: true,
  });
  return {
    url: await saml.getAuthorizeUrlAsync(state, undefined, { additionalParams: whr && { whr } }),
    async finish(reply) {
      const { profile } = await saml.validatePostResponseAsync(reply);
      return { subject: profile.nameID, claims: profile.attributes };
    },
  };
}
