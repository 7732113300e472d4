import { createRemoteJWKSet, jwtVerify } from 'jose';
import * as oidc from 'openid-client';

const CLIENT_ID = 'portal';

/** Begins an OpenID Connect sign-in. openid-client redeems the code and verifies the ID token. */
export async function signIn({ realmUrl, replyUrl, state, whr }) {
  const client = await oidc.discovery(new URL(`${realmUrl}/oidc`), CLIENT_ID, {}, oidc.None(), {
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
      const signOutUrl = (afterwards) =>
        oidc.buildEndSessionUrl(client, {
          id_token_hint: tokens.id_token,
          post_logout_redirect_uri: afterwards,
        }).href;
      return { subject: sub, claims, sessionId: claims.sid, signOutUrl };
    },
  };
}

/** The broker posts a logout token, with no browser in between. */
export async function onSignOut({ realmUrl, request, sessions }) {
  const issuer = `${realmUrl}/oidc`;
  const { payload } = await jwtVerify(
    request.body?.logout_token,
    createRemoteJWKSet(new URL(`${issuer}/jwks`)),
    { issuer, audience: CLIENT_ID, typ: 'logout+jwt' },
  );
  sessions.endNamed(payload.sid);
}
