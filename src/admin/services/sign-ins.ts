import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { Records } from '../../base/store/records.js';
import { type Batch, Store } from '../../base/store/store.js';
import { digest } from '../../base/text/secrets.js';
import { formatInstant, SECOND } from '../../base/text/time.js';
import { GRANT_RECORD, type GrantRecord } from '../../protocols/oidc/application/grants.js';
import type { Realm } from '../../realms/realm.js';
import { hasLapsed, opensGrant } from '../../sessions/holds.js';
import { type Session, SESSION_RECORD } from '../../sessions/sessions.js';
import { Notices } from '../../sign-out/notices.js';
import type { Admin } from '../access/admin.js';
import { ServedRealms } from './served-realms.js';
import type { GrantStatus, SessionStatus } from './statuses.js';

const MAX_STEPS = 20;
const LARGEST_STEP = 1000;

export interface Selection {
  readonly subject?: string;
  /** A page ends once it has this many, and so may hold more. A short page need not be the last. */
  readonly limit?: number;
  readonly cursor?: string;
}

/** Who is signed in: sessions and OIDC grants, to find and to end. */
@Injectable()
export class SignIns {
  private readonly sessionRecords: Records<Session>;
  private readonly grantRecords: Records<GrantRecord>;

  constructor(
    store: Store,
    private readonly served: ServedRealms,
    private readonly notices: Notices,
  ) {
    this.sessionRecords = new Records(store, SESSION_RECORD);
    this.grantRecords = new Records(store, GRANT_RECORD);
  }

  async sessions(
    admin: Admin,
    realmId: string,
    selection: Selection = {},
  ): Promise<Batch<SessionStatus>> {
    return find(this.sessionRecords, this.served.toView(admin, realmId), selection, async (one) =>
      hasLapsed(one) ? undefined : sessionStatus(one),
    );
  }

  async grants(
    admin: Admin,
    realmId: string,
    selection: Selection = {},
  ): Promise<Batch<GrantStatus>> {
    const realm = this.served.toView(admin, realmId);
    return find(this.grantRecords, realm, selection, (grant) => this.grantStatus(realm, grant));
  }

  /** Applications are told through their back channels. */
  async endSession(admin: Admin, realmId: string, id: string): Promise<void> {
    const realm = await this.served.toEdit(admin, realmId);
    if (!(await this.dropSession(admin, realm, id)))
      throw new Refusal('not_found', 'no such session');
  }

  async endGrant(admin: Admin, realmId: string, id: string): Promise<void> {
    const realm = await this.served.toEdit(admin, realmId);
    if (!(await this.dropGrant(admin, realm, id))) throw new Refusal('not_found', 'no such grant');
  }

  /** Says how many it ended. Grants with `offline_access` live on: see `endGrantsOf`. */
  async endSessionsOf(admin: Admin, realmId: string, subject: string): Promise<number> {
    const realm = await this.served.toEdit(admin, realmId);
    return endAll(
      (cursor) => this.sessions(admin, realmId, { subject, cursor }),
      (id) => this.dropSession(admin, realm, id),
    );
  }

  async endGrantsOf(admin: Admin, realmId: string, subject: string): Promise<number> {
    const realm = await this.served.toEdit(admin, realmId);
    return endAll(
      (cursor) => this.grants(admin, realmId, { subject, cursor }),
      (id) => this.dropGrant(admin, realm, id),
    );
  }

  private async dropSession(admin: Admin, realm: Realm, id: string): Promise<boolean> {
    const session = await this.sessionRecords.getByDigest(realm, id);
    if (!session || !(await this.notices.end(realm, session.id, { isProved: true }))) return false;
    this.served.recordChange(admin, realm, 'end', { target: `sessions/${id}` });
    return true;
  }

  private async dropGrant(admin: Admin, realm: Realm, id: string): Promise<boolean> {
    const grantId = (await this.grantRecords.getByDigest(realm, id))?.payload.jti;
    if (!grantId || !(await this.grantRecords.take(realm, grantId))) return false;
    this.served.recordChange(admin, realm, 'end', { target: `grants/${id}` });
    return true;
  }

  /** Nothing for a grant whose session has ended, since it opens no more. */
  private async grantStatus(realm: Realm, grant: GrantRecord): Promise<GrantStatus | undefined> {
    const { jti = '', clientId = '', iat = 0, exp = 0, openid } = grant.payload;
    const sessionId = grant.identity ? undefined : grant.sessionId;
    const session = sessionId ? await this.sessionRecords.get(realm, sessionId) : undefined;
    const identity =
      grant.identity ??
      (session && opensGrant(session, iat * SECOND) ? session.identity : undefined);
    return (
      identity && {
        id: digest(jti),
        subject: identity.subject,
        application: clientId,
        scopes: (openid as { scope?: string } | undefined)?.scope?.split(' ') ?? [],
        session: sessionId && digest(sessionId),
        issuedAt: formatInstant(iat * SECOND),
        expiresAt: formatInstant(exp * SECOND),
      }
    );
  }
}

function sessionStatus({ id, identity, expiresAt, participants }: Session): SessionStatus {
  return {
    id: digest(id),
    subject: identity.subject,
    source: identity.source,
    method: identity.authentication.method,
    signedInAt: formatInstant(identity.authentication.time),
    expiresAt: formatInstant(expiresAt),
    applications: participants.map(({ applicationId }) => applicationId),
  };
}

async function find<T, View extends { subject: string }>(
  records: Records<T>,
  realm: Realm,
  { subject, limit = 100, cursor }: Selection,
  view: (record: T) => View | Promise<View | undefined>,
): Promise<Batch<View>> {
  const items: View[] = [];
  let next = cursor;
  for (let step = 0; step < MAX_STEPS; step++) {
    // Steps grow while they find too little, as among the many other keys of a busy Redis.
    const batch = await records.scan(realm, Math.min(limit * 2 ** step, LARGEST_STEP), next);
    for (const found of await Promise.all(batch.items.map(async (record) => view(record))))
      if (found && (subject ?? found.subject) === found.subject) items.push(found);
    next = batch.next;
    if (!next || items.length >= limit) break;
  }
  return { items, next };
}

async function endAll(
  page: (cursor?: string) => Promise<Batch<{ id: string }>>,
  end: (id: string) => Promise<boolean>,
): Promise<number> {
  let [count, cursor]: [number, string?] = [0];
  do {
    const { items, next } = await page(cursor);
    count += (await Promise.all(items.map(({ id }) => end(id)))).filter(Boolean).length;
    cursor = next;
  } while (cursor);
  return count;
}
