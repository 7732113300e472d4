import { Injectable } from '@nestjs/common';
import { mismatch, Refusal } from '../base/errors/refusal.js';
import { Audit } from '../base/log/audit.js';
import { broughtByAnother } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import { type Delegation, type Entry, Ledger, type Standing } from '../sts/ledger.js';
import { type AskedClaim, OutgoingGate } from '../sts/outgoing-gate.js';
import type { ProofKey } from '../sts/proof-key.js';
import { type IssuedToken, type IssueTerms, TokenService } from '../sts/token-service.js';
import type { TokenType } from '../sts/token.js';
import { Audiences } from './audiences.js';
import { type Caller, checkDelegate, checkOwner, nameOf } from './callers.js';
import { PresentedTokens } from './presented-tokens.js';

const MAX_ACTORS = 5;
const NAME_IDENTIFIER = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims/nameidentifier';

export interface TokenRequest {
  /** Default: the application's own, or else SAML 2.0. */
  readonly type?: IssuedToken['type'];
  /** An application's entity id or id. */
  readonly appliesTo?: string;
  /** Narrows what the application's policy releases. */
  readonly claims?: readonly AskedClaim[];
  readonly expiresBy?: number;
  readonly isRenewable?: boolean;
  readonly key?: ProofKey;
}

/** How a delegate shows in its token: not at all, as the subject, or as an actor. */
export type DelegationStyle = 'onBehalfOf' | 'actAs' | 'actor';

/** The STS's operations, for every front. None widens a token's audience, claims or life. */
@Injectable()
export class TokenRequests {
  constructor(
    private readonly audiences: Audiences,
    private readonly presented: PresentedTokens,
    private readonly gate: OutgoingGate,
    private readonly tokens: TokenService,
    private readonly ledger: Ledger,
    private readonly audit: Audit,
  ) {}

  /** A token about the caller. */
  async issue(realm: Realm, caller: Caller, request: TokenRequest): Promise<IssuedToken> {
    const { identity, endsAt } = caller;
    if (!identity) throw new Refusal('subject_missing', 'an application must present a token');
    const application = await this.audiences.named(realm, request.appliesTo);
    return this.write(realm, caller, application, identity, { ...request, endsAt });
  }

  /** A token about the user whose token the caller holds, if the target lists the caller as a delegate. */
  async delegate(
    realm: Realm,
    caller: Caller,
    source: Standing | Entry,
    style: DelegationStyle,
    request: TokenRequest,
  ): Promise<IssuedToken> {
    const { party } = caller;
    const application = await this.audiences.named(realm, request.appliesTo);
    checkDelegate(application, party);
    if (source.key)
      throw new Refusal('confirmation_unsupported', 'only a bearer token can be delegated');
    if (caller.identity) await this.gate.currentClaims(realm, caller.identity);

    const actors = [
      ...(style === 'actor' ? [nameOf(party)] : []),
      ...(source.delegation?.actors ?? []),
    ];
    if (actors.length > MAX_ACTORS)
      throw new Refusal('delegation_refused', `more than ${MAX_ACTORS} actors`);
    const delegation: Delegation = {
      delegate: party,
      identity: caller.identity,
      delegateIsSubject: style === 'actAs',
      actors: actors.length > 0 ? actors : undefined,
    };
    const endsAt = Math.min(source.expiresAt, caller.endsAt ?? Infinity);
    return this.write(realm, caller, application, source.identity, {
      ...request,
      endsAt,
      delegation,
      sessionId: source.sessionId,
      capsClaims: source.capsClaims,
      within: source.capsClaims ? source.claims : undefined,
    });
  }

  /**
   * The same token in another format. Only one that is addressed to the realm, and so is a
   * credential anyway, can become a token for an application.
   */
  async convert(
    realm: Realm,
    caller: Caller,
    source: Standing | Entry,
    request: Omit<TokenRequest, 'key'>,
  ): Promise<IssuedToken> {
    if (source.key) checkOwner(caller, source);
    const application = await this.audienceFor(
      realm,
      source,
      request.appliesTo,
      source.applicationId === undefined,
    );
    const expiresBy = Math.min(source.expiresAt, request.expiresBy ?? Infinity);
    const isRenewable = (!('id' in source) || source.isRenewable) && request.isRenewable;
    return this.rewrite(realm, caller, application, source, { ...request, expiresBy, isRenewable });
  }

  /** A new token in the place of one that is still valid. */
  async renew(
    realm: Realm,
    caller: Caller,
    entry: Entry,
    request: Pick<TokenRequest, 'appliesTo' | 'expiresBy'>,
  ): Promise<IssuedToken> {
    checkOwner(caller, entry);
    if (!entry.isRenewable)
      throw new Refusal('renewal_refused', 'the token was issued as not renewable');
    const source = await this.presented.checkStands(realm, entry);
    const application = await this.audienceFor(realm, entry, request.appliesTo, false);
    const renewed = await this.rewrite(realm, caller, application, source, {
      appliesTo: request.appliesTo,
      expiresBy: request.expiresBy,
      type: entry.type,
    });
    // Last, so that a refusal costs the caller nothing. Of two renewals at once, one is handed out.
    if (await this.ledger.spend(realm, entry.id)) return renewed;
    await this.ledger.remove(realm, renewed.id);
    throw new Refusal('token_unknown', `${entry.id} was cancelled or renewed meanwhile`);
  }

  async cancel(realm: Realm, caller: Caller, entry: Entry): Promise<void> {
    checkOwner(caller, entry);
    await this.ledger.spend(realm, entry.id);
    this.audit.record('token_cancelled', {
      realm: realm.id,
      caller: nameOf(caller.party),
      subject: entry.identity.subject,
      token: entry.id,
    });
  }

  /** For a service that asks whether a token is good for it. */
  async checkAudience(
    realm: Realm,
    source: Standing,
    appliesTo: string | undefined,
  ): Promise<void> {
    await this.audienceFor(realm, source, appliesTo, false);
  }

  /** For a service that asks whether a user, whose password it was given, may use it. */
  async checkAdmitted(
    realm: Realm,
    identity: Standing['identity'],
    appliesTo: string | undefined,
  ): Promise<void> {
    await this.gate.releaseFor(realm, await this.audiences.named(realm, appliesTo), identity);
  }

  private async audienceFor(
    realm: Realm,
    source: Standing,
    appliesTo: string | undefined,
    mayChange: boolean,
  ): Promise<Application | undefined> {
    const own = await this.audiences.withId(realm, source.applicationId);
    const asked = appliesTo === undefined ? own : await this.audiences.named(realm, appliesTo);
    if (asked?.id === own?.id || mayChange) return asked;
    throw mismatch(
      'audience_mismatch',
      'audience',
      await this.audiences.audienceOf(realm, own),
      appliesTo,
    );
  }

  /** Carries over all that binds the source: its key, its delegate, its end, its subject and its claims. */
  private async rewrite(
    realm: Realm,
    caller: Caller,
    application: Application | undefined,
    source: Standing,
    request: TokenRequest,
  ): Promise<IssuedToken> {
    const { identity, delegation, endsAt, applicationId, subject, sessionId } = source;
    const key = await this.presented.keyOf(realm, source);
    const within = application?.id === applicationId ? source.claims : undefined;
    return this.write(realm, caller, application, identity, {
      ...request,
      key,
      delegation,
      endsAt,
      subject,
      sessionId,
      within,
      capsClaims: source.capsClaims,
    });
  }

  private async write(
    realm: Realm,
    caller: Caller,
    application: (Application & { readonly tokenType?: TokenType }) | undefined,
    identity: Standing['identity'],
    order: TokenRequest &
      Pick<IssueTerms, 'endsAt' | 'delegation' | 'subject' | 'sessionId' | 'capsClaims'> & {
        readonly within?: readonly string[];
      },
  ): Promise<IssuedToken> {
    const {
      type = application?.tokenType ?? 'saml2.0',
      claims,
      within,
      expiresBy,
      endsAt,
      isRenewable,
      key,
      delegation,
    } = order;
    if (Math.min(expiresBy ?? Infinity, endsAt ?? Infinity) <= Date.now())
      throw new Refusal('token_expired', 'the new token would have expired already');
    if (type === 'sct' && !(key && 'secret' in key))
      throw new Refusal('key_unsupported', 'a security context needs a symmetric key');

    const isHerself = caller.identity?.subject === identity.subject;
    const user = isHerself || !application ? identity : broughtByAnother(identity);
    const whole = await this.gate.releaseFor(realm, application, user);
    const allowed = within
      ? whole.narrowedTo(
          within.map((name) => ({ name })),
          type !== 'jwt',
        )
      : whole;
    const release = claims ? allowed.narrowedTo(claims.map(metBySubject), type !== 'jwt') : allowed;
    const audience = await this.audiences.audienceOf(realm, application, order.appliesTo);
    const token = await this.tokens.issue(release, type, {
      audience,
      expiresBy,
      endsAt,
      isRenewable,
      key,
      delegation,
      subject: order.subject,
      sessionId: order.sessionId,
      capsClaims: order.capsClaims,
    });
    this.audit.record('token', {
      realm: realm.id,
      application: application?.id,
      protocol: 'sts',
      type,
      subject: identity.subject,
      caller: nameOf(caller.party),
      token: token.id,
    });
    return token;
  }
}

/** Every token has a subject, and .NET shows it to an application as this claim. */
function metBySubject(claim: AskedClaim): AskedClaim {
  return claim.name === NAME_IDENTIFIER ? { ...claim, required: false } : claim;
}
