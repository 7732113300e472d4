import { Injectable } from '@nestjs/common';
import type { AdapterPayload } from 'oidc-provider';
import { Refusal } from '../../../base/errors/refusal.js';
import { Audit } from '../../../base/log/audit.js';
import { type RecordKind, Records } from '../../../base/store/records.js';
import { Store } from '../../../base/store/store.js';
import { MINUTE, SECOND, toSeconds } from '../../../base/text/time.js';
import type { Identity } from '../../../claims/identity.js';
import { Peers } from '../../../peers/peers.js';
import type { Realm } from '../../../realms/realm.js';
import { type Session, Sessions } from '../../../sessions/sessions.js';
import { type Entry, Ledger, type Standing } from '../../../sts/ledger.js';
import { OutgoingGate, type Release } from '../../../sts/outgoing-gate.js';
import type { OidcApplication } from '../settings.js';
import { findClient } from './clients.js';
import { holderOf } from './holder.js';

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
  /** Kept where the grant follows no session: with `offline_access`, or when a token bought it. */
  readonly identity?: Identity;
  /** The token of our own that bought it. Cancelling that ends the grant. */
  readonly tokenId?: string;
  /** Scopes that the client asked for and did not get. */
  readonly declined?: readonly string[];
}

export interface OpenGrant {
  readonly payload: AdapterPayload;
  readonly release: Release<OidcApplication>;
  readonly declined: readonly string[];
}

/**
 * Every code and opaque token points to a grant, and is good only while the grant opens. That is
 * how they follow the broker's session, and how each use passes the outgoing gate.
 */
@Injectable()
export class Grants {
  private readonly records: Records<GrantRecord>;

  constructor(
    store: Store,
    private readonly peers: Peers,
    private readonly sessions: Sessions,
    private readonly gate: OutgoingGate,
    private readonly ledger: Ledger,
    private readonly audit: Audit,
  ) {
    this.records = new Records(store, GRANT_RECORD);
  }

  async create(
    release: Release<OidcApplication>,
    session: Session,
    grant: AdapterPayload & { jti: string },
    { isOffline, declined }: { isOffline: boolean; declined: readonly string[] },
  ): Promise<void> {
    const { realm, application, identity } = release;
    const endsAt = isOffline ? Date.now() + application.offlineLifetime : session.expiresAt;
    const payload = { ...grant, kind: 'Grant', iat: toSeconds(Date.now()), exp: toSeconds(endsAt) };
    const record = {
      payload,
      sessionId: session.id,
      identity: isOffline ? identity : undefined,
      declined,
    };
    // Long enough for one access token. A refresh token prolongs it.
    await this.records.set(realm, grant.jti, record, CODE_LIFETIME + application.tokenLifetime);
  }

  createFromToken(
    { realm, identity }: Release<OidcApplication>,
    source: Standing | Entry,
    grant: AdapterPayload & { jti: string; exp: number },
  ): Promise<void> {
    const iat = toSeconds(Date.now());
    const payload = { ...grant, kind: 'Grant', iat };
    const record = { payload, identity, tokenId: 'id' in source ? source.id : undefined };
    return this.records.set(realm, grant.jti, record, Math.max(1, grant.exp - iat) * SECOND);
  }

  prolong(realm: Realm, id: string, ttl: number): Promise<void> {
    return this.records.expire(realm, id, ttl);
  }

  async revoke(realm: Realm, id: string): Promise<void> {
    await this.records.take(realm, id);
  }

  /** `isRedeemed`: a code or a refresh token is buying tokens, so the session is held for the next. */
  async open(realm: Realm, id: string, isRedeemed: boolean): Promise<OpenGrant | undefined> {
    const record = await this.records.get(realm, id);
    const application = await findClient(this.peers, realm, record?.payload.clientId);
    if (!record || !application) return undefined;
    try {
      if (record.tokenId && !(await this.ledger.find(realm, record.tokenId)))
        throw new Refusal('token_unknown', 'the token behind the grant has ended');
      const sessionId = sessionFollowedBy(record, application);
      const session = sessionId
        ? await this.sessions.findForGrant(realm, sessionId, (record.payload.iat ?? 0) * SECOND)
        : undefined;
      const identity = (sessionId ? session : record)?.identity;
      if (!identity) throw new Refusal('login_required', 'the session behind the grant has ended');
      const release = await this.gate.release(realm, application, identity);
      if (session && isRedeemed && application.grants.includes('refresh_token'))
        await this.sessions.hold(realm, session, application.tokenLifetime);
      return { payload: record.payload, release, declined: record.declined ?? [] };
    } catch (error) {
      if (!(error instanceof Refusal) || error.status >= 500) throw error;
      this.audit.refused(error, { realm: realm.id, application: application.id });
      return undefined;
    }
  }
}

/** An offline grant follows none, unless the realm has since taken that right from its client. */
function sessionFollowedBy(
  { identity, sessionId }: GrantRecord,
  { offlineAccess }: OidcApplication,
): string | undefined {
  return identity && offlineAccess !== 'never' ? undefined : sessionId;
}
