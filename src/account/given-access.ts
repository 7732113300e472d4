import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { Audit } from '../base/log/audit.js';
import { Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { SECOND } from '../base/text/time.js';
import type { Identity } from '../claims/identity.js';
import { Peers } from '../peers/peers.js';
import { GRANT_RECORD, type GrantRecord, heldAs } from '../protocols/oidc/application/grants.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import { type Consent, Consents } from '../sessions/consents.js';
import { belongsTo } from '../sessions/ownership.js';
import { Sessions } from '../sessions/sessions.js';
import { EndMarks, type Held } from '../standing/end-marks.js';
import { applicationHolder, holdersOf, userHolder } from '../standing/holder.js';
import { type HoldingKind, Holdings } from '../standing/holdings.js';

const AT_ONCE = 100;

/** What one application holds of a user, beyond her sessions. */
export interface Access {
  readonly application: Application;
  readonly consent?: Consent;
  /** The oldest comes first. */
  readonly grants: readonly StandingGrant[];
}

export interface StandingGrant {
  readonly applicationId: string;
  readonly identity: Identity;
  readonly held: Held;
  readonly isOffline: boolean;
  /** The claims that she consented to for it. */
  readonly agreed: readonly string[];
  /** At the application's APIs. */
  readonly scopes: readonly string[];
}

/** The consents, offline grants and devices' grants that a signed-in user has given. */
@Injectable()
export class GivenAccess {
  private readonly grants: Records<GrantRecord>;

  constructor(
    store: Store,
    private readonly consents: Consents,
    private readonly holdings: Holdings,
    private readonly marks: EndMarks,
    private readonly sessions: Sessions,
    private readonly peers: Peers,
    private readonly audit: Audit,
  ) {
    this.grants = new Records(store, GRANT_RECORD);
  }

  /** Also what a setting only suspends, such as a disabled application's: it could work again. */
  async of(realm: Realm, user: Identity): Promise<Access[]> {
    const [given, standing] = await Promise.all([
      this.consents.of(realm, user),
      this.standingGrants(realm, user),
    ]);
    const consents = new Map(given.map((one) => [one.applicationId, one]));
    const grantsAt = new Map<string, StandingGrant[]>();
    for (const grant of standing) {
      if (!grantsAt.has(grant.applicationId)) grantsAt.set(grant.applicationId, []);
      grantsAt.get(grant.applicationId)?.push(grant);
    }
    const ids = new Set([...consents.keys(), ...grantsAt.keys()]);
    const found = await pLimit(AT_ONCE).map([...ids], async (id) => {
      const application = await this.peers.applications.withId(realm, id);
      if (!application) return [];
      const [consent, grants] = [consents.get(id), grantsAt.get(id) ?? []];
      const isListed = consent || grants.some((one) => one.isOffline) || servesDevices(application);
      return isListed ? [{ application, consent, grants }] : [];
    });
    return found.flat();
  }

  /**
   * Takes her consent back, and ends each of her grants there, with its codes and tokens. Says whether
   * there was any of that. After a failure it can be called again.
   */
  async remove(realm: Realm, user: Identity, applicationId: string): Promise<boolean> {
    const holder = userHolder(user.subject);
    const hadConsent = await this.consents.withdraw(realm, user, applicationId);
    let grants = 0;
    for (const kind of ['grant', 'offline grant'] as const) {
      await pLimit(AT_ONCE).map(await this.holdings.of(realm, holder, kind), async (id) => {
        const { payload, identity = user } = (await this.grants.get(realm, id)) ?? {};
        if (payload?.clientId !== applicationId || !belongsTo(identity, user)) return;
        if (await this.holdings.end(realm, holder, kind, id, Infinity)) grants++;
      });
    }
    if (!hadConsent && grants === 0) return false;
    const facts = { realm: realm.id, subject: user.subject, application: applicationId, grants };
    this.audit.record('access_ended', { ...facts, reason: 'by the user' });
    return true;
  }

  private async standingGrants(realm: Realm, user: Identity): Promise<StandingGrant[]> {
    const hasEnded = await this.marks.snapshot(realm);
    const listed = (kind: HoldingKind): Promise<string[]> =>
      this.holdings.of(realm, userHolder(user.subject), kind);
    const ids = [...(await listed('offline grant')), ...(await listed('grant'))];
    const found = await pLimit(AT_ONCE).map(ids, async (id) => {
      const record = await this.grants.get(realm, id);
      const identity = record && (await this.identityBehind(realm, record));
      if (!identity || !belongsTo(identity, user) || hasOldPassword(identity, user)) return [];
      const { payload, agreed } = record;
      const [applicationId, held] = [payload.clientId ?? '', heldAs(record)];
      if (await hasEnded([...holdersOf(identity), applicationHolder(applicationId)], held))
        return [];
      const scopes = Object.values((payload.resources ?? {}) as Record<string, string>);
      return {
        applicationId,
        identity,
        held,
        isOffline: record.identity !== undefined,
        agreed: agreed || [],
        scopes: scopes.flatMap((one) => one.split(' ')),
      };
    });
    return found.flat().toSorted((one, other) => one.held.since - other.held.since);
  }

  /** Nobody, if its session is over. One that a token bought is none that she gave. */
  private async identityBehind(
    realm: Realm,
    { identity, sessionId, payload: { iat = 0 } }: GrantRecord,
  ): Promise<Identity | undefined> {
    if (!sessionId) return undefined;
    return identity ?? (await this.sessions.findForGrant(realm, sessionId, iat * SECOND))?.identity;
  }
}

/** A device may be in anybody's hands, so even a grant that ends with a session is hers to remove. */
const servesDevices = (application: Application & { grants?: readonly string[] }): boolean =>
  application.grants?.includes('device_code') ?? false;

/** A new password ends a grant. Not every way of signing in notes the password's stamp. */
function hasOldPassword(
  { passwordStamp: then }: Identity,
  { passwordStamp: now }: Identity,
): boolean {
  return then !== undefined && now !== undefined && then !== now;
}
