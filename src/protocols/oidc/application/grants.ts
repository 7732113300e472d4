import { Injectable } from '@nestjs/common';
import type { AdapterPayload } from 'oidc-provider';
import { Refusal } from '../../../base/errors/refusal.js';
import { Audit } from '../../../base/log/audit.js';
import { type RecordKind, Records } from '../../../base/store/records.js';
import { Store } from '../../../base/store/store.js';
import { MINUTE, SECOND, toSeconds } from '../../../base/text/time.js';
import { orderedNow } from '../../../base/time/instant.js';
import type { Identity, Whereabouts } from '../../../claims/identity.js';
import { Peers } from '../../../peers/peers.js';
import type { Realm } from '../../../realms/realm.js';
import { Consents } from '../../../sessions/consents.js';
import type { Session } from '../../../sessions/session.js';
import { Sessions } from '../../../sessions/sessions.js';
import { EndMarks, type Held } from '../../../standing/end-marks.js';
import { applicationHolder, userHolder } from '../../../standing/holder.js';
import { type Ended, type HoldingKind, Holdings, type Keeper } from '../../../standing/holdings.js';
import type { Entry, Standing } from '../../../sts/ledger.js';
import { OutgoingGate, type Release } from '../../../sts/outgoing-gate.js';
import { PresentedTokens } from '../../../token-requests/presented-tokens.js';
import type { OidcApplication } from '../settings.js';
import { ApiReleases, type ReleasesToApis } from './apis/api-releases.js';
import { allOf, askedPartOf, type NamedClaims, scopesOfGrant } from './asked-claims/asked-part.js';
import { findClient } from './clients.js';
import { holderOf } from './holder.js';
import { checkStillFits, mayStayOffline, offlineGrantToday, tokenToday } from './todays-terms.js';

export const CODE_LIFETIME = MINUTE;

export const GRANT_RECORD: RecordKind<GrantRecord> = {
  name: 'oidc-grant',
  version: 1,
  payer: ({ payload }) => holderOf(payload),
};

export interface GrantRecord {
  /** The grant as oidc-provider reads it. */
  readonly payload: AdapterPayload;
  readonly sessionId?: string;
  /** Release 0.1 stored only the payload's `iat`. */
  readonly since?: number;
  /** Under whom it is listed. Release 0.1 listed none. */
  readonly subject?: string;
  /** Kept where the grant follows no session: with `offline_access`, or when a token bought it. */
  readonly identity?: Identity;
  /** The token of our own that bought it. Cancelling that ends the grant. */
  readonly tokenId?: string;
  /** Scopes that the client asked for and did not get. */
  readonly declined?: readonly string[];
  /** The client sent `prompt=consent`. Release 0.1 noted neither this nor the next. */
  readonly wasPrompted?: boolean;
  /** The claims that the user consented to, or `false` if the application did not ask. */
  readonly agreed?: readonly string[] | false;
  readonly named?: NamedClaims;
  /** Where the user was when she gave it. Its session may have begun elsewhere. */
  readonly whereabouts?: Whereabouts;
}

export interface GrantTerms extends Pick<GrantRecord, 'declined' | 'wasPrompted' | 'named'> {
  readonly isOffline: boolean;
}

export interface OpenGrant {
  readonly payload: AdapterPayload;
  readonly release: Release<OidcApplication>;
  readonly apis: ReleasesToApis;
  readonly declined: readonly string[];
  readonly named?: NamedClaims;
  /** The session that it follows. */
  readonly sessionId?: string;
  readonly isOffline: boolean;
}

/**
 * Every code and user's token points to a grant, and is good only while the grant opens. That is
 * how they follow the broker's session, and how each use passes the outgoing gate.
 */
@Injectable()
export class Grants implements Keeper {
  private readonly records: Records<GrantRecord>;

  constructor(
    store: Store,
    private readonly peers: Peers,
    private readonly sessions: Sessions,
    private readonly gate: OutgoingGate,
    private readonly apis: ApiReleases,
    private readonly presented: PresentedTokens,
    private readonly holdings: Holdings,
    private readonly marks: EndMarks,
    private readonly consents: Consents,
    private readonly audit: Audit,
  ) {
    this.records = new Records(store, GRANT_RECORD);
    holdings.keptBy('grant', this);
    holdings.keptBy('offline grant', this);
  }

  async create(
    release: Release<OidcApplication>,
    session: Session,
    grant: AdapterPayload & { jti: string },
    { isOffline, ...terms }: GrantTerms,
  ): Promise<void> {
    const { application, identity } = release;
    const endsAt = isOffline ? Date.now() + application.offlineLifetime : session.expiresAt;
    const payload = { ...grant, kind: 'Grant', iat: toSeconds(Date.now()), exp: toSeconds(endsAt) };
    const record = {
      payload,
      sessionId: session.id,
      identity: isOffline ? identity : undefined,
      agreed: application.consent && release.names,
      whereabouts: identity.whereabouts,
      ...terms,
    };
    // Long enough for one access token. A refresh token prolongs it.
    await this.add(release, record, CODE_LIFETIME + application.tokenLifetime);
  }

  createFromToken(
    release: Release<OidcApplication>,
    source: Standing | Entry,
    grant: AdapterPayload & { jti: string; exp: number },
  ): Promise<void> {
    const iat = toSeconds(Date.now());
    const payload = { ...grant, kind: 'Grant', iat };
    const record = {
      payload,
      identity: release.identity,
      tokenId: 'id' in source ? source.id : undefined,
    };
    return this.add(release, record, Math.max(1, grant.exp - iat) * SECOND);
  }

  prolong(realm: Realm, id: string, ttl: number): Promise<void> {
    return this.records.expire(realm, id, ttl);
  }

  async revoke(realm: Realm, id: string): Promise<void> {
    const record = await this.records.take(realm, id);
    if (!record?.subject) return;
    // What stays listed does no harm.
    await this.holdings
      .remove(realm, userHolder(record.subject), kindOf(record), id)
      .catch(() => false);
  }

  async end(realm: Realm, id: string, before: number): Promise<Ended | undefined> {
    const record = await this.records.get(realm, id);
    if (!record || heldAs(record).since >= before) return undefined;
    return (await this.records.take(realm, id)) && { told: [], notTold: [], idpsNotTold: [] };
  }

  async listEarlier(realm: Realm): Promise<void> {
    for await (const record of this.records.all(realm)) {
      if (record.subject) continue;
      const { identity } = record.identity
        ? record
        : ((await this.sessions.findEvenIdle(realm, record.sessionId ?? '')) ?? {});
      if (identity) await this.list(realm, identity.subject, record);
    }
  }

  /** A code or a token as today's settings have it. Its grant has a say too, if it has one. */
  async judgeToken(realm: Realm, token: AdapterPayload): Promise<AdapterPayload | undefined> {
    if (!token.clientId) return token;
    const application = await findClient(this.peers, realm, token.clientId);
    if (!application) return undefined;
    const since = Number(token.since ?? (token.iat ?? 0) * SECOND);
    const holders = token.grantId ? [] : [applicationHolder(application.id)];
    const isEnded = await this.marks.firstEnded(realm, holders, { since, endedWith: 'access' });
    return isEnded ? undefined : tokenToday(application, token);
  }

  /** `isRedeemed`: a code or a refresh token is buying tokens, so the session is held for the next. */
  async open(realm: Realm, id: string, isRedeemed: boolean): Promise<OpenGrant | undefined> {
    const record = await this.records.get(realm, id);
    const application = await findClient(this.peers, realm, record?.payload.clientId);
    if (!record || !application) return undefined;
    try {
      if (record.tokenId)
        await this.presented.checkStands(
          realm,
          await this.presented.entryWithId(realm, record.tokenId),
        );
      const sessionId = sessionFollowedBy(record, application);
      const session = sessionId
        ? await this.sessions.findForGrant(realm, sessionId, (record.payload.iat ?? 0) * SECOND)
        : undefined;
      const identity = (sessionId ? session : record)?.identity;
      if (!identity) throw new Refusal('login_required', 'the session behind the grant has ended');
      const payload =
        kindOf(record) === 'offline grant'
          ? offlineGrantToday(application, record.payload, !sessionId)
          : record.payload;
      const user = { whereabouts: record.whereabouts, ...identity };
      const whole = await this.gate.release(realm, application, user, heldAs(record));
      checkStillFits(payload, whole);
      const { declined = [], named } = record;
      const asked = askedPartOf(whole, scopesOfGrant(payload), allOf(named));
      const release = await this.consentedPartOf(asked, record);
      const apis = await this.apis.of(whole, Object.keys(payload.resources ?? {}), heldAs(record));
      if (session && isRedeemed && application.grants.includes('refresh_token'))
        await this.sessions.hold(realm, session, application.tokenLifetime);
      return {
        payload,
        release,
        apis,
        declined,
        named,
        sessionId,
        isOffline: !sessionId && kindOf(record) === 'offline grant',
      };
    } catch (error) {
      if (!(error instanceof Refusal) || error.status >= 500) throw error;
      const subject = record.subject ?? record.identity?.subject;
      this.audit.refused(error, { realm: realm.id, application: application.id, subject });
      return undefined;
    }
  }

  /** A further claim waits until the user has been asked. A grant that a token bought asks nobody. */
  private async consentedPartOf(
    release: Release<OidcApplication>,
    { sessionId, agreed }: GrantRecord,
  ): Promise<Release<OidcApplication>> {
    if (!release.application.consent || !sessionId) return release;
    if (agreed && (await this.consents.covers(release, []))) return release;
    if (agreed && !(await this.consents.isWithdrawn(release))) return release.within(agreed);
    if (agreed === undefined && (await this.consents.covers(release.within([]), [])))
      return release;
    throw new Refusal(
      'consent_required',
      'the user was not asked for this grant, or has withdrawn',
    );
  }

  private async add({ realm, identity }: Release, record: GrantRecord, ttl: number): Promise<void> {
    const { subject } = identity;
    const listed = { ...record, subject, since: orderedNow() };
    await this.list(realm, subject, listed, () =>
      this.records.set(realm, record.payload.jti ?? '', listed, ttl),
    );
  }

  private list(
    realm: Realm,
    subject: string,
    record: GrantRecord,
    write?: () => Promise<void>,
  ): Promise<void> {
    const { jti = '', exp = 0 } = record.payload;
    const ttl = exp * SECOND - Date.now();
    return this.holdings.add(
      realm,
      [userHolder(subject)],
      { kind: kindOf(record), id: jti, ttl },
      write,
    );
  }
}

function kindOf({ identity, sessionId }: GrantRecord): HoldingKind {
  return identity && sessionId ? 'offline grant' : 'grant';
}

export function heldAs(record: GrantRecord): Held {
  const since = record.since ?? (record.payload.iat ?? 0) * SECOND;
  return { since, endedWith: kindOf(record) === 'offline grant' ? 'access' : 'sign-ins' };
}

/** An offline grant follows none, unless the realm has since taken that right from its client. */
function sessionFollowedBy(
  { identity, sessionId, wasPrompted }: GrantRecord,
  application: OidcApplication,
): string | undefined {
  return identity && mayStayOffline(application, wasPrompted) ? undefined : sessionId;
}
