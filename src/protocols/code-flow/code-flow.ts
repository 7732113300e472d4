import type { ClientAuth, ServerMetadata } from 'openid-client';
import type { Code } from '../../base/errors/codes.js';
import { explain, mismatch, Refusal } from '../../base/errors/refusal.js';
import { type Fields, presentFields } from '../../base/http/addresses.js';
import { call, type OutboundRequest, type OutboundResponse } from '../../base/http/outbound.js';
import type { Parameters } from '../../base/http/parameters.js';
import type { TlsTrust } from '../../base/http/transport.js';
import { jsonObject, type JsonObject } from '../../base/text/json.js';
import { lazy } from '../../base/text/lazy.js';

// The OAuth 2.0 authorization code flow, which OpenID Connect and plain OAuth 2.0 share.

const openidClient = lazy(() => import('openid-client'));

export const JWT_ASSERTION = 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer';

/** With neither, the client is public. */
export interface ClientProof {
  readonly clientSecret?: string;
  /** RFC 7523, 2.2 */
  readonly clientAssertion?: string;
}

export interface CodeClient extends TlsTrust, ClientProof {
  readonly server: ServerMetadata;
  /** The names under which it may answer. Default: the server's issuer. */
  readonly issuers?: readonly string[];
  readonly clientId: string;
  readonly clientAuthentication: 'basic' | 'post' | 'private_key_jwt';
  readonly pkce: boolean;
  readonly redirectUrl: string;
}

export interface Tokens {
  readonly accessToken: string;
  /** Not yet checked in any way. */
  readonly idToken?: string;
}

/** Any other error is `idp_refused`. */
const ERRORS = new Map<string, Code>([
  ['login_required', 'login_required'],
  ['interaction_required', 'login_required'],
  ['consent_required', 'login_required'],
  ['account_selection_required', 'login_required'],
  ['unmet_authentication_requirements', 'method_unmet'],
]);

export async function authorizationRequest(
  client: CodeClient,
  fields: Fields,
): Promise<{ url: string; verifier?: string }> {
  const oauth = await openidClient();
  const verifier = client.pkce ? oauth.randomPKCECodeVerifier() : undefined;
  const parameters = presentFields({
    ...fields,
    redirect_uri: client.redirectUrl,
    code_challenge: verifier && (await oauth.calculatePKCECodeChallenge(verifier)),
    code_challenge_method: verifier && 'S256',
  });
  const url = oauth.buildAuthorizationUrl(await configure(client), new URLSearchParams(parameters));
  // Every server reads `%20` as a space, and Apple's reads `+` as itself.
  url.search = url.search.replaceAll('+', '%20');
  return { url: url.href, verifier };
}

export async function redeemCode(
  client: CodeClient,
  reply: Parameters,
  verifier: string | undefined,
): Promise<Tokens> {
  checkReply(client, reply);
  const oauth = await openidClient();
  const configuration = await configure(client);
  let idToken: unknown;
  configuration[oauth.customFetch] = async (url, { method, headers, body }) => {
    const { caCertificates } = client;
    const request = { method, headers, body: body as OutboundRequest['body'], caCertificates };
    const secrets = [client.clientSecret, client.clientAssertion, reply.get('code')];
    const answer = jsonIn(await call(url, request), url, secrets);
    // The ID token goes to the STS's gate, like every other token.
    idToken = answer.id_token;
    // The library would refuse a reply over members that we have no use for.
    return Response.json({ token_type: 'bearer', access_token: answer.access_token });
  };
  try {
    const { access_token: accessToken } = await oauth.genericGrantRequest(
      configuration,
      'authorization_code',
      {
        code: reply.require('code'),
        redirect_uri: client.redirectUrl,
        ...(verifier && { code_verifier: verifier }),
        ...(client.clientAssertion && {
          client_assertion_type: JWT_ASSERTION,
          client_assertion: client.clientAssertion,
        }),
      },
    );
    return { accessToken, idToken: typeof idToken === 'string' ? idToken : undefined };
  } catch (error) {
    const refusal = [error, (error as Error).cause].find((cause) => cause instanceof Refusal);
    throw refusal ?? new Refusal('idp_reply_invalid', `the token response: ${explain(error)}`);
  }
}

export async function fetchProfile(
  url: string,
  accessToken: string,
  { caCertificates }: TlsTrust,
): Promise<JsonObject> {
  const response = await call(url, { headers: bearerHeaders(accessToken), caCertificates });
  return jsonIn(response, url, [accessToken]);
}

/** OpenID Connect Core 5.3.2: JSON, or a JWT that is not yet checked in any way. */
export async function fetchUserinfo(
  url: string,
  accessToken: string,
  { caCertificates }: TlsTrust,
): Promise<JsonObject | string> {
  const response = await call(url, { headers: bearerHeaders(accessToken), caCertificates });
  const isJwt = /^application\/jwt\b/i.test(response.headers.get('content-type') ?? '');
  if (isJwt && response.status === 200) return response.body.toString().trim();
  return jsonIn(response, url, [accessToken]);
}

export function bearerHeaders(accessToken: string): Record<string, string> {
  // An invalid header value would be quoted in the error, and so in the log.
  if (!/^[\x21-\x7e]+$/.test(accessToken))
    throw new Refusal('idp_reply_invalid', 'the access token is not ASCII');
  return { Authorization: `Bearer ${accessToken}`, Accept: 'application/json' };
}

function checkReply({ server, issuers = [server.issuer] }: CodeClient, reply: Parameters): void {
  const error = reply.get('error');
  if (error) {
    const detail = `${error}: ${reply.get('error_description') ?? 'no description'}`;
    throw new Refusal(ERRORS.get(error) ?? 'idp_refused', detail);
  }
  // RFC 9207, 2.4
  const issuer = reply.get('iss');
  if (server.authorization_response_iss_parameter_supported && !issuers.includes(issuer ?? '')) {
    throw mismatch('issuer_mismatch', 'the iss parameter', server.issuer, issuer);
  }
}

async function configure(client: CodeClient): Promise<import('openid-client').Configuration> {
  const oauth = await openidClient();
  const { server, clientId, clientSecret, clientAuthentication } = client;
  const withSecret =
    clientAuthentication === 'basic' ? basicAuthentication : oauth.ClientSecretPost;
  const configuration = new oauth.Configuration(
    server,
    clientId,
    {},
    clientSecret ? withSecret(clientSecret) : oauth.None(),
  );
  // Every address is checked by `isSafeUrl` instead, which allows http on loopback.
  oauth.allowInsecureRequests(configuration);
  return configuration;
}

/**
 * RFC 6749, 2.3.1 has both parts form-encoded, and many servers do not decode them. So only what a
 * decoder would misread is escaped.
 */
function basicAuthentication(secret: string): ClientAuth {
  const escape = (part: string): string => part.replace(/[^!-~]|[%&+:]/gu, encodeURIComponent);
  return (_server, { client_id: id }, _body, headers) =>
    headers.set('authorization', `Basic ${btoa(`${escape(id)}:${escape(secret)}`)}`);
}

/** Providers quote what they were sent in their errors, so `secrets` are kept out of the detail. */
function jsonIn(
  { status, body }: OutboundResponse,
  url: string,
  secrets: readonly (string | undefined)[],
): JsonObject {
  const where = url.split('?')[0];
  if (status >= 500) throw new Refusal('peer_unavailable', `${where}: HTTP status ${status}`);
  const answer = jsonObject(body.toString());
  // GitHub reports errors with status 200, and Facebook's `error` is an object.
  if (answer && status === 200 && !answer.error) return answer;
  let reason = answer ? JSON.stringify([answer.error, answer.error_description]) : 'no JSON object';
  for (const secret of secrets) {
    if (secret) reason = reason.replaceAll(JSON.stringify(secret).slice(1, -1), '[hidden]');
  }
  throw new Refusal('idp_reply_invalid', `${where} answered ${status} with ${reason}`);
}
