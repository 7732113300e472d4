import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { Records } from '../../base/store/records.js';
import { type Batch, Store } from '../../base/store/store.js';
import { digest } from '../../base/text/secrets.js';
import { formatInstant, SECOND } from '../../base/text/time.js';
import { GRANT_RECORD, type GrantRecord, heldAs } from '../../protocols/oidc/application/grants.js';
import type { Realm } from '../../realms/realm.js';
import { namesIn } from '../../sessions/browser-names.js';
import { hasLapsed, opensGrant, underTodaysTimes } from '../../sessions/holds.js';
import { type Session, SESSION_RECORD } from '../../sessions/session.js';
import { Endings, type EndReport, reachOf } from '../../sign-out/endings.js';
import { Notices } from '../../sign-out/notices.js';
import { EndMarks } from '../../standing/end-marks.js';
import { applicationHolder, type Holder, holderKey, holdersOf } from '../../standing/holder.js';
import type { HoldingKind } from '../../standing/holdings.js';
import type { Extent } from '../../standing/mark-sheet.js';
import type { Admin } from '../access/admin.js';
import { GRANTS, HolderNames, type Whose } from './holder-names.js';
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
    private readonly endings: Endings,
    private readonly marks: EndMarks,
    private readonly names: HolderNames,
  ) {
    this.sessionRecords = new Records(store, SESSION_RECORD);
    this.grantRecords = new Records(store, GRANT_RECORD);
  }

  async sessions(
    admin: Admin,
    realmId: string,
    selection: Selection = {},
  ): Promise<Batch<SessionStatus>> {
    const realm = this.served.toSeePeople(admin, realmId);
    return this.find(realm, this.sessionRecords, ['session'], selection, async (stored) => {
      const session = underTodaysTimes(realm, stored);
      return hasLapsed(session) ? undefined : sessionStatus(session);
    });
  }

  async grants(
    admin: Admin,
    realmId: string,
    selection: Selection = {},
  ): Promise<Batch<GrantStatus>> {
    const realm = this.served.toSeePeople(admin, realmId);
    return this.find(realm, this.grantRecords, GRANTS, selection, (grant) =>
      this.grantStatus(realm, grant),
    );
  }

  /** Applications are told through their back channels. */
  async endSession(admin: Admin, realmId: string, id: string): Promise<EndReport> {
    const find = async (realm: Realm): Promise<Session> =>
      (await this.sessionRecords.getByDigest(realm, id)) ?? missing('session');
    const [realm, session] = await this.served.toHelp(
      admin,
      realmId,
      find,
      (one) => one.identity.subject,
    );
    const stops =
      (await this.notices.end(realm, session.id, { isProved: true })) ?? missing('session');
    this.served.recordChange(admin, realm, 'end', { target: `sessions/${id}` });
    return { sessions: 1, ...reachOf(stops) };
  }

  /** Its application is not told, and finds out when it next uses it. */
  async endGrant(admin: Admin, realmId: string, id: string): Promise<EndReport> {
    const find = async (realm: Realm): Promise<GrantStatus> => {
      const grant = await this.grantRecords.getByDigest(realm, id);
      return (grant && (await this.grantStatus(realm, grant))) ?? missing('grant');
    };
    const [realm, { application }] = await this.served.toHelp(
      admin,
      realmId,
      find,
      ({ subject }) => subject,
    );
    if (!(await this.dropGrant(admin, realm, id))) missing('grant');
    return { sessions: 0, grants: 1, told: [], notTold: [application], idpsNotTold: [] };
  }

  /** Says how many it ended. The STS's tokens end too; grants with `offline_access` live on. */
  async endSessionsOf(admin: Admin, realmId: string, subject: string): Promise<number> {
    const [realm, user] = await this.names.userToHelp(admin, realmId, subject);
    return (await this.end(admin, realm, user, 'sign-ins')).sessions;
  }

  async endGrantsOf(admin: Admin, realmId: string, subject: string): Promise<number> {
    const [realm, user] = await this.names.userToHelp(admin, realmId, subject);
    const ids = await this.names.idsOf(realm, user, GRANTS);
    const ended = await Promise.all(
      ids.map(async (id) => {
        const grant = await this.grantRecords.get(realm, id);
        const isLive = grant && (await this.grantStatus(realm, grant));
        return isLive && this.dropGrant(admin, realm, digest(id));
      }),
    );
    return ended.filter(Boolean).length;
  }

  /** A name that means nobody is refused, lest a typing mistake pass for success. */
  async endAccess(admin: Admin, realmId: string, whose: Whose): Promise<EndReport> {
    if (!whose.subject) await this.served.toEdit(admin, realmId);
    const find = (realm: Realm): Promise<Holder> => this.names.known(realm, whose);
    const [realm, holder] = await this.served.toHelp(admin, realmId, find, ({ id }) => id);
    return this.end(admin, realm, holder, 'access');
  }

  private async end(
    admin: Admin,
    realm: Realm,
    holder: Holder,
    extent: Extent,
  ): Promise<EndReport> {
    const report = await this.endings.end(realm, holder, extent, `by ${admin.name}`);
    this.served.recordChange(admin, realm, 'end', { target: `${extent} of ${holderKey(holder)}` });
    return report;
  }

  private async find<T, View>(
    realm: Realm,
    records: Records<T>,
    kinds: readonly HoldingKind[],
    { subject, limit = 100, cursor }: Selection,
    view: (record: T) => Promise<View | undefined>,
  ): Promise<Batch<View>> {
    if (subject === undefined) return scanned(records, realm, { limit, cursor }, view);
    const all = await this.names.idsOf(realm, await this.names.user(realm, subject), kinds);
    const left = all
      .map((id) => digest(id))
      .filter((id) => id > (cursor ?? ''))
      .toSorted();
    const ids = left.slice(0, limit);
    const found = await Promise.all(ids.map((id) => records.getByDigest(realm, id)));
    const views = await Promise.all(found.map(async (record) => record && view(record)));
    const items = views.filter((one) => one !== undefined) as View[];
    return { items, next: left.length > limit ? ids.at(-1) : undefined };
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
      (session && opensGrant(underTodaysTimes(realm, session), iat * SECOND)
        ? session.identity
        : undefined);
    const holders = identity ? [...holdersOf(identity), applicationHolder(clientId)] : [];
    if (await this.marks.firstEnded(realm, holders, heldAs(grant))) return undefined;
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

function missing(what: string): never {
  throw new Refusal('not_found', `no such ${what}`);
}

async function sessionStatus(session: Session): Promise<SessionStatus> {
  const { id, identity, expiresAt, participants, usedAt, browser } = session;
  return {
    id: digest(id),
    subject: identity.subject,
    source: identity.source,
    method: identity.authentication.method,
    signedInAt: formatInstant(identity.authentication.time),
    lastUsedAt: usedAt === undefined ? undefined : formatInstant(usedAt),
    address: browser?.address,
    ...(await namesIn(browser?.userAgent)),
    expiresAt: formatInstant(expiresAt),
    applications: participants.map(({ applicationId }) => applicationId),
  };
}

async function scanned<T, View>(
  records: Records<T>,
  realm: Realm,
  { limit, cursor }: { limit: number; cursor?: string },
  view: (record: T) => Promise<View | undefined>,
): Promise<Batch<View>> {
  const items: View[] = [];
  let next = cursor;
  for (let step = 0; step < MAX_STEPS; step++) {
    // Steps grow while they find too little, as among the many other keys of a busy Redis.
    const batch = await records.scan(realm, Math.min(limit * 2 ** step, LARGEST_STEP), next);
    for (const found of await Promise.all(batch.items.map(view))) if (found) items.push(found);
    next = batch.next;
    if (!next || items.length >= limit) break;
  }
  return { items, next };
}
