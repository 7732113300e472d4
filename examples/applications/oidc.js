import * as oidc from 'openid-client';

/** Begins an OpenID Connect sign-in. openid-client redeems the code and verifies the ID token. */
export async function signIn({ realmUrl, replyUrl, state, whr }) {
  const client = await oidc.discovery(new URL(`${realmUrl}/oidc`), 'portal', {}, oidc.None(), {
    // The demo has no TLS, so the token's signature is checked too.
    execute: [oidc.allowInsecureRequests, oidc.enableNonRepudiationChecks],
  });
  const [nonce, verifier] = [oidc.randomNonce(), oidc.randomPKCECodeVerifier()];
  const url = oidc.buildAuthorizationUrl(client, {
    redirect_uri: replyUrl,
    scope: 'openid',
    state,
    nonce,
    code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
    code_challenge_method: 'S256',
    ...(whr && { whr }),
  });
  return {
    url: url.href,
    async finish(reply) {
      const tokens = await oidc.authorizationCodeGrant(
        client,
        new URL(`${replyUrl}?${new URLSearchParams(reply)}`),
        { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier },
      );
      const { sub, ...claims } = tokens.claims();
      return { subject: sub, claims };
    },
  };
}
