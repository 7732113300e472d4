import { Injectable } from '@nestjs/common';
import { mismatch, Refusal } from '../../../base/errors/refusal.js';
import { type Answer, content, redirect } from '../../../base/http/answer.js';
import { languagesToPassOn } from '../../../base/http/language-choice.js';
import type { Parameters } from '../../../base/http/parameters.js';
import { randomId } from '../../../base/text/secrets.js';
import type { Document } from '../../../base/xml/parse.js';
import type { Trust } from '../../../base/xml/verify.js';
import { type Claims, valuesOf } from '../../../claims/claims.js';
import { claimsAtAnyDepth } from '../../../claims/nested-claims.js';
import { Keyring } from '../../../keys/keyring.js';
import type { Realm } from '../../../realms/realm.js';
import { indexesAsMemo } from '../../../sessions/memo.js';
import type { TrustedIdpAdapter, UpstreamRequest, Vouched } from '../../../sign-in/adapters.js';
import { JWE_HEADER } from '../../../sts/formats/jwe.js';
import {
  IncomingGate,
  type VerifiedStatement,
  type VerifiedToken,
} from '../../../sts/incoming-gate.js';
import type { Expectations, Presentation } from '../../../sts/token-checks.js';
import type { Token } from '../../../sts/token.js';
import { addressFor } from '../../../trusted-idps/addresses.js';
import {
  authorizationRequest,
  type ClientProof,
  type CodeClient,
  fetchUserinfo,
  redeemCode,
} from '../../code-flow/code-flow.js';
import type { OidcIdp } from '../settings.js';
import { signsAssertions } from './assertion-fields.js';
import { clientAssertionFor } from './client-assertion.js';
import { clientSecretOf } from './client-secret.js';
import { demandParameters } from './demand-parameters.js';
import { checkOrganization, issuersOf } from './issuers.js';
import { nameInReply } from './name-in-reply.js';
import { OpenIdProviders, type Server } from './openid-providers.js';
import { forUserinfo } from './token-algorithms.js';

interface Pending {
  readonly verifier?: string;
  readonly nonce: string;
}

@Injectable()
export class OidcIdpAdapter implements TrustedIdpAdapter<OidcIdp, Pending> {
  readonly protocol = 'oidc';
  readonly conveys = ['passive', 'maxAge'] as const;

  constructor(
    private readonly providers: OpenIdProviders,
    private readonly gate: IncomingGate,
    private readonly keyring: Keyring,
  ) {}

  async start(
    realm: Realm,
    idp: OidcIdp,
    { request, state, demands, loginHint }: UpstreamRequest,
  ): Promise<{ answer: Answer; pending: Pending }> {
    const nonce = randomId();
    const languages = languagesToPassOn(realm, request);
    const client = clientOf(realm, idp, await this.providers.server(realm, idp));
    const { url, verifier } = await authorizationRequest(client, {
      ...(idp.sendResource && { resource: idp.clientId }),
      ...(languages.length > 0 && { ui_locales: languages.join(' ') }),
      ...idp.parameters,
      state,
      nonce,
      scope: [...new Set(['openid', ...(idp.scopes ?? ['profile', 'email'])])].join(' '),
      ...(idp.responseMode && { response_mode: idp.responseMode }),
      ...(loginHint && { login_hint: loginHint }),
      ...demandParameters(realm, idp, demands),
    });
    return { answer: redirect(url), pending: { verifier, nonce } };
  }

  async trust(realm: Realm, idp: OidcIdp): Promise<Trust> {
    return this.providers.trust(realm, idp, await this.providers.server(realm, idp));
  }

  /** The key set for which the IdP can encrypt its ID tokens. */
  async metadata(realm: Realm): Promise<Answer> {
    const { id, certificate } = (await this.keyring.of(realm)).encryption;
    const publicKey = certificate.publicKey.export({ format: 'jwk' });
    // Keycloak passes over a key that names no algorithm.
    const key = { ...publicKey, kid: id, use: 'enc', alg: JWE_HEADER.alg };
    return content('application/jwk-set+json', JSON.stringify({ keys: [key] }));
  }

  stateOf(reply: Parameters): string | undefined {
    return reply.get('state');
  }

  async finish(
    realm: Realm,
    idp: OidcIdp,
    reply: Parameters,
    { verifier, nonce }: Pending,
  ): Promise<Vouched> {
    const server = await this.providers.server(realm, idp);
    const client = { ...clientOf(realm, idp, server), ...(await this.proof(realm, idp, server)) };
    const { accessToken, idToken } = await redeemCode(client, reply, verifier);
    if (!idToken) throw new Refusal('idp_reply_invalid', 'the token response has no id_token');
    const token = await this.admit(realm, idp, idToken, {
      audience: idp.clientId,
      recipient: client.redirectUrl,
      requestId: nonce,
    });
    checkAuthorizedParty(token.says, idp.clientId);
    const { subject, sessionIndexes = [], algorithm } = token.says;
    if (!subject?.value) throw new Refusal('subject_missing', 'the ID token has no sub');

    const more = await this.userinfo(realm, idp, server, accessToken, subject.value);
    // The ID token's word stands, but either may say that the address is not verified.
    const { email_verified: verdicts = [], ...profile } = more;
    const claims = { ...(idp.nameFromReply && nameInReply(reply)), ...profile };
    return {
      statement: token.statement.supplemented(claims, { email_verified: verdicts }),
      memo: { subject: subject.value, ...indexesAsMemo(sessionIndexes), idToken, algorithm },
    };
  }

  async presented(
    realm: Realm,
    idp: OidcIdp,
    token: Document | string,
    presentation: Presentation,
  ): Promise<VerifiedStatement> {
    return (await this.admit(realm, idp, token, presentation)).statement;
  }

  async admit(
    realm: Realm,
    idp: OidcIdp,
    message: Document | string,
    terms: Omit<Expectations, 'issuers' | 'clockSkew'>,
  ): Promise<VerifiedToken> {
    const { clockSkew, requireEncryption } = idp;
    const trust = this.providers.trust(realm, idp, await this.providers.server(realm, idp));
    const token = await this.gate.admit(realm, message, trust, {
      ...terms,
      issuers: issuersOf(idp),
      clockSkew,
      requireEncryption,
    });
    checkOrganization(idp, token.says);
    return token;
  }

  private async proof(realm: Realm, idp: OidcIdp, server: Server): Promise<ClientProof> {
    if (!signsAssertions(idp)) return { clientSecret: await clientSecretOf(idp) };
    const { signing } = await this.keyring.of(realm);
    return { clientAssertion: await clientAssertionFor(idp, server, signing) };
  }

  private async userinfo(
    realm: Realm,
    idp: OidcIdp,
    server: Server,
    accessToken: string,
    subject: string,
  ): Promise<Claims> {
    if (!idp.userinfo || !server.userinfo_endpoint) return {};
    const answer = await fetchUserinfo(server.userinfo_endpoint, accessToken, idp);
    const trust = forUserinfo(this.providers.trust(realm, idp, server));
    const expected = { issuers: issuersOf(idp), audience: idp.clientId, clockSkew: idp.clockSkew };
    const profile =
      typeof answer === 'string'
        ? await this.gate.admitUserinfo(realm, answer, trust, expected)
        : answer;
    // OpenID Connect Core 5.3.2
    if (profile.sub !== subject)
      throw mismatch('idp_reply_invalid', "userinfo's sub", subject, profile.sub);
    return claimsAtAnyDepth(profile);
  }
}

function clientOf(realm: Realm, idp: OidcIdp, server: Server): CodeClient {
  const takesBasic =
    server.token_endpoint_auth_methods_supported?.includes('client_secret_basic') ?? true;
  const { clientId, clientAuthentication = takesBasic ? 'basic' : 'post' } = idp;
  return {
    server,
    issuers: issuersOf(idp),
    clientId,
    clientAuthentication,
    caCertificates: idp.caCertificates,
    pkce: idp.pkce,
    redirectUrl: addressFor(realm, idp, 'callback'),
  };
}

/** OpenID Connect Core 3.1.3.7: a token for several audiences must have been issued to us. */
export function checkAuthorizedParty(
  { claims, audienceRestrictions }: Token,
  clientId: string,
): void {
  const named = valuesOf(claims, 'azp');
  const parties = named.length > 0 ? named : audienceRestrictions.flat();
  if (parties.some((party) => party !== clientId))
    throw mismatch('audience_mismatch', 'authorized party', clientId, parties);
}
