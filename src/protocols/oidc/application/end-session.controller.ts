import { Controller, Get, Post } from '@nestjs/common';
import { mismatch, Refusal } from '../../../base/errors/refusal.js';
import { withQuery } from '../../../base/http/addresses.js';
import type { Answer } from '../../../base/http/answer.js';
import { formOf, MAX_BODY_BYTES, type Parameters, queryOf } from '../../../base/http/parameters.js';
import { tagsIn } from '../../../base/languages/tags.js';
import { Keyring } from '../../../keys/keyring.js';
import { addressesOf } from '../../../peers/file-catalog.js';
import { Peers } from '../../../peers/peers.js';
import type { Realm } from '../../../realms/realm.js';
import { CurrentVisit, IN_REALM, type Visit } from '../../../realms/visit.js';
import { SignOutFlow } from '../../../sign-out/flow.js';
import { ANONYMOUS, type SignOutRequest } from '../../../sign-out/sign-out-request.js';
import type { Token } from '../../../sts/token.js';
import type { OidcApplication } from '../settings.js';
import { findClient } from './clients.js';
import { verifyHint } from './id-token-hint.js';
import { issuerOf } from './issuer.js';

/** OpenID Connect RP-Initiated Logout 1.0 */
@Controller(`${IN_REALM}/oidc/logout`)
export class EndSessionController {
  constructor(
    private readonly flow: SignOutFlow,
    private readonly keyring: Keyring,
    private readonly peers: Peers,
  ) {}

  @Get()
  redirected(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.begin(visit, queryOf(visit.request));
  }

  @Post()
  async posted(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.begin(visit, await formOf(visit.request));
  }

  /** Section 4: a request with a faulty hint or client leads back to no application. */
  private async begin(visit: Visit, parameters: Parameters): Promise<Answer> {
    const { realm } = visit;
    const request = await this.flow.ifSound(realm, () => this.read(realm, parameters));
    const languages = await this.flow.ifSound(realm, () => tagsIn(parameters.get('ui_locales')));
    return this.flow.begin(visit, { ...(request ?? ANONYMOUS), languages });
  }

  private async read(realm: Realm, parameters: Parameters): Promise<SignOutRequest> {
    const hint = await this.hintIn(realm, parameters);
    const application = await this.applicationOf(realm, parameters.get('client_id'), hint);
    // Nobody has signed in to a client that is waiting, and its addresses are a stranger's.
    if (!application || application.isWaiting) return unnamedRequest(parameters);
    const names = hint?.sessionIndexes?.length
      ? { subject: hint.subject?.value, indexes: hint.sessionIndexes }
      : undefined;
    return {
      from: { kind: 'application', id: application.id },
      reply: await this.flow.ifSound(realm, () => replyOf(application, parameters)),
      names,
      isProved: names !== undefined,
      asksOnMismatch: true,
    };
  }

  /** Section 2: a hint may have expired. It counts only while its session lives. */
  private async hintIn(realm: Realm, parameters: Parameters): Promise<Token | undefined> {
    const hint = parameters.get('id_token_hint', MAX_BODY_BYTES);
    if (!hint) return undefined;
    return verifyHint(hint, issuerOf(realm), await this.keyring.of(realm));
  }

  private async applicationOf(
    realm: Realm,
    clientId: string | undefined,
    hint: Token | undefined,
  ): Promise<OidcApplication | undefined> {
    const [audience] = hint?.audienceRestrictions.flat() ?? [];
    if (hint && clientId && clientId !== audience)
      throw mismatch('audience_mismatch', 'client', clientId, audience);
    const id = clientId ?? audience;
    const application = await findClient(this.peers, realm, id);
    if (id && !application)
      throw new Refusal('application_unknown', `no oidc application is named ${id}`);
    return application;
  }
}

function replyOf(application: OidcApplication, parameters: Parameters): string | undefined {
  const address = parameters.get('post_logout_redirect_uri');
  if (!address) return undefined;
  const registered = addressesOf(application);
  if (!registered.includes(address))
    throw mismatch('reply_url_unregistered', 'address after sign-out', registered, address);
  return withState(address, parameters);
}

/** Section 3 lets us confirm the address by other means. ASP.NET Core sends nothing but that. */
function unnamedRequest(parameters: Parameters): SignOutRequest {
  const address = parameters.get('post_logout_redirect_uri');
  if (!address) return ANONYMOUS;
  if (!URL.canParse(address))
    throw mismatch('reply_url_unregistered', 'address after sign-out', 'a URL', address);
  return {
    fromOwnerOf: { protocol: 'oidc', address },
    reply: withState(address, parameters),
    isProved: false,
  };
}

function withState(address: string, parameters: Parameters): string {
  return withQuery(address, { state: parameters.get('state') });
}
