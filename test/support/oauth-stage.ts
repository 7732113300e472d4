import * as openid from 'openid-client';
import { expect } from 'vitest';
import { startBroker } from './broker.ts';
import { refusalBehind } from './outcomes.ts';

/** Two nodes on one Redis, with the realm `acme`, and openid-client as its clients. */
export async function startOAuthStage(acme, options = {}) {
  const first = await startBroker({ realms: { acme }, store: 'redis', ...options });
  const { folder, redis, url } = first;
  const nodes = [first, await startBroker({ folder, redis, url, env: options.env })];
  const issuer = `${first.realm('acme')}/oidc`;
  const settingsOf = (id) => acme.applications.find((one) => one.id === id);
  const atNode = (node, address) => String(address).replace(url, `http://127.0.0.1:${node.port}`);

  return {
    nodes,
    issuer,
    realm: first.realm('acme'),
    atNode,

    as: (id, authentication) =>
      openid.discovery(new URL(issuer), id, settingsOf(id).clientSecret, authentication, {
        execute: [openid.allowInsecureRequests],
      }),

    /** The parameters of a code flow with PKCE, and `redeem` for the reply that it ends in. */
    async codeFlow(client, more = {}) {
      const [redirect] = settingsOf(client.clientMetadata().client_id).replyUrls;
      const [state, verifier] = [openid.randomState(), openid.randomPKCECodeVerifier()];
      const parameters = {
        redirect_uri: redirect,
        scope: 'openid',
        state,
        code_challenge: await openid.calculatePKCECodeChallenge(verifier),
        code_challenge_method: 'S256',
        ...more,
      };
      const redeem = ({ params }, options) =>
        openid.authorizationCodeGrant(
          client,
          new URL(`${redirect}?${new URLSearchParams(params)}`),
          { expectedState: state, pkceCodeVerifier: verifier },
          undefined,
          options,
        );
      return { parameters, redeem };
    },

    /** The OAuth error of a request that must fail, and the code that was logged for it. */
    async refusal(request, node = first) {
      const params = await request.then(expect.unreachable, (error) => error);
      return [params.error, (await refusalBehind(node, { params })).code];
    },
  };
}
