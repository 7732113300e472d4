import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { orderedNow } from '../base/time/instant.js';
import type { Identity } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import { CONSENT_LIFETIME, EndMarks } from '../standing/end-marks.js';
import { applicationHolder, holdersOf } from '../standing/holder.js';
import type { Release } from '../sts/outgoing-gate.js';
import { ConsentIndex } from './consent-index.js';
import { isSameAccount } from './ownership.js';
import { withPermissionNamed } from './permissions.js';

const ACCOUNT = 'account ';
const GIVEN_AT = 'given at ';
const CLAIM = 'claim ';
const PERMISSION = 'permission ';
/** The one item of a consent that its user has taken back. */
const WITHDRAWN = 'withdrawn';
const AT_ONCE = 100;
/** Claims and permissions that are carried over from earlier consents. */
const MAX_EARLIER = 200;

export interface Consent {
  readonly applicationId: string;
  readonly claims: readonly string[];
  readonly permissions: readonly string[];
  /** Release 0.1 did not note it. */
  readonly givenAt?: number;
}

/** What users have agreed to. A further claim or permission asks again, and is added. */
@Injectable()
export class Consents {
  private readonly records: Records<string[]>;

  constructor(
    store: Store,
    private readonly marks: EndMarks,
    private readonly index: ConsentIndex,
  ) {
    this.records = new Records(store, {
      name: 'consent',
      version: 1,
      payer: (_items, id) => ({ user: subjectIn(id) }),
    });
  }

  async covers(release: Release, permissions: readonly string[]): Promise<boolean> {
    const { realm, application, identity, ownClaims } = release;
    const consent = await this.find(realm, identity, application.id);
    return (
      consent !== undefined &&
      Object.keys(ownClaims).every((name) => consent.claims.includes(name)) &&
      permissions.every((permission) => consent.permissions.includes(permission))
    );
  }

  async give(release: Release, permissions: readonly string[]): Promise<void> {
    const { realm, application, identity, ownClaims } = release;
    const items = [
      GIVEN_AT + orderedNow(),
      ...(identity.accountId ? [ACCOUNT + identity.accountId] : []),
      ...Object.keys(ownClaims).map((name) => CLAIM + name),
      ...permissions.map((permission) => PERMISSION + permission),
    ];
    await this.index.add(realm, identity.subject, application.id);
    const id = idOf(application.id, identity);
    const isAdded =
      (await this.find(realm, identity, application.id)) &&
      (await this.records.update(realm, id, (earlier) => [
        ...items,
        ...carriedOver(earlier, items),
      ]));
    if (isAdded) await this.records.expire(realm, id, CONSENT_LIFETIME);
    else await this.records.set(realm, id, items, CONSENT_LIFETIME);
  }

  /** Those that stand. */
  async of(realm: Realm, identity: Identity): Promise<Consent[]> {
    const exists = async (id: string): Promise<boolean> =>
      (await this.records.get(realm, idOf(id, identity))) !== undefined;
    const ids = await this.index.of(realm, identity.subject, exists);
    const found = await pLimit(AT_ONCE).map(ids, (id) => this.find(realm, identity, id));
    return found.filter((one) => one !== undefined);
  }

  /** Says whether there was one. */
  async withdraw(realm: Realm, identity: Identity, applicationId: string): Promise<boolean> {
    if (!(await this.find(realm, identity, applicationId))) return false;
    await this.records.update(realm, idOf(applicationId, identity), () => [WITHDRAWN]);
    return true;
  }

  /** It tells of a grant that was being made while the others were ended. */
  async isWithdrawn({ realm, application, identity }: Release): Promise<boolean> {
    const items = await this.records.get(realm, idOf(application.id, identity));
    return items?.includes(WITHDRAWN) ?? false;
  }

  private async find(
    realm: Realm,
    identity: Identity,
    applicationId: string,
  ): Promise<Consent | undefined> {
    const items = await this.records.get(realm, idOf(applicationId, identity));
    if (!items || items.includes(WITHDRAWN)) return undefined;
    const after = (prefix: string): string[] =>
      items.filter((item) => item.startsWith(prefix)).map((item) => item.slice(prefix.length));
    if (!isSameAccount(after(ACCOUNT)[0], identity.accountId)) return undefined;

    const [givenAt] = after(GIVEN_AT).map(Number);
    const holders = [...holdersOf(identity), applicationHolder(applicationId)];
    const held = { since: givenAt ?? 0, endedWith: 'everything' } as const;
    if (await this.marks.firstEnded(realm, holders, held)) return undefined;
    const permissions = after(PERMISSION).map(withPermissionNamed);
    return { applicationId, claims: after(CLAIM), permissions, givenAt };
  }
}

/** The latest come first, so the oldest give way. A withdrawn consent has none. */
function carriedOver(earlier: readonly string[], given: readonly string[]): string[] {
  return earlier
    .filter((item) => item.startsWith(CLAIM) || item.startsWith(PERMISSION))
    .filter((item) => !given.includes(item))
    .slice(0, MAX_EARLIER);
}

const idOf = (applicationId: string, { subject }: Identity): string =>
  `${applicationId} ${subject}`;

const subjectIn = (id: string): string => id.slice(id.indexOf(' ') + 1);
