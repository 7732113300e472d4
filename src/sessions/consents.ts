import { Injectable } from '@nestjs/common';
import { Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { orderedNow } from '../base/time/instant.js';
import { isStoredAccount } from '../directory/stored/stored-user.js';
import { CONSENT_LIFETIME, EndMarks } from '../standing/end-marks.js';
import { applicationHolder, holdersOf } from '../standing/holder.js';
import type { Release } from '../sts/outgoing-gate.js';
import { withPermissionNamed } from './permissions.js';

const ACCOUNT = 'account ';
const GIVEN_AT = 'given at ';

/** What users have agreed to. A further claim or permission asks again. */
@Injectable()
export class Consents {
  private readonly records: Records<string[]>;

  constructor(
    store: Store,
    private readonly marks: EndMarks,
  ) {
    this.records = new Records(store, {
      name: 'consent',
      version: 1,
      payer: (_items, id) => ({ user: subjectIn(id) }),
    });
  }

  async covers(release: Release, permissions: readonly string[]): Promise<boolean> {
    const agreed = (await this.records.get(release.realm, idOf(release)))?.map(withPermissionNamed);
    if (!agreed || (await this.hasEnded(release, agreed))) return false;
    // A name can pass to another account. Release 0.1 stored none, and had no stored users.
    const accounts = [...agreed.filter((item) => item.startsWith(ACCOUNT)), ...accountOf(release)];
    if (accounts.length < 2 && isStoredAccount(release.identity.accountId)) return false;
    return (
      new Set(accounts).size <= 1 &&
      itemsOf(release, permissions).every((item) => agreed.includes(item))
    );
  }

  give(release: Release, permissions: readonly string[]): Promise<void> {
    return this.records.set(
      release.realm,
      idOf(release),
      [GIVEN_AT + orderedNow(), ...accountOf(release), ...itemsOf(release, permissions)],
      CONSENT_LIFETIME,
    );
  }

  private async hasEnded(release: Release, agreed: readonly string[]): Promise<boolean> {
    const { realm, application, identity } = release;
    const since = Number(
      agreed.find((one) => one.startsWith(GIVEN_AT))?.slice(GIVEN_AT.length) ?? 0,
    );
    const holders = [...holdersOf(identity), applicationHolder(application.id)];
    return Boolean(await this.marks.firstEnded(realm, holders, { since, endedWith: 'everything' }));
  }
}

function accountOf({ identity: { accountId } }: Release): string[] {
  return accountId ? [ACCOUNT + accountId] : [];
}

function idOf({ application, identity }: Release): string {
  return `${application.id} ${identity.subject}`;
}

const subjectIn = (id: string): string => id.slice(id.indexOf(' ') + 1);

function itemsOf(release: Release, permissions: readonly string[]): string[] {
  const claims = Object.keys(release.ownClaims).map((name) => `claim ${name}`);
  return [...claims, ...permissions.map((permission) => `permission ${permission}`)];
}
