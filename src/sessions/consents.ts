import { Injectable } from '@nestjs/common';
import { Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { DAY } from '../base/text/time.js';
import type { Release } from '../sts/outgoing-gate.js';
import { withPermissionNamed } from './permissions.js';

const REMEMBERED_FOR = 180 * DAY;
const ACCOUNT = 'account ';

/** What users have agreed to. A further claim or permission asks again. */
@Injectable()
export class Consents {
  private readonly records: Records<string[]>;

  constructor(store: Store) {
    this.records = new Records(store, {
      name: 'consent',
      version: 1,
      payer: (_items, id) => ({ user: subjectIn(id) }),
    });
  }

  async covers(release: Release, permissions: readonly string[]): Promise<boolean> {
    const agreed = (await this.records.get(release.realm, idOf(release)))?.map(withPermissionNamed);
    if (!agreed) return false;
    // A name can pass to another account. Release 0.1 stored none.
    const accounts = [...agreed.filter((item) => item.startsWith(ACCOUNT)), ...accountOf(release)];
    return (
      new Set(accounts).size <= 1 &&
      itemsOf(release, permissions).every((item) => agreed.includes(item))
    );
  }

  give(release: Release, permissions: readonly string[]): Promise<void> {
    return this.records.set(
      release.realm,
      idOf(release),
      [...accountOf(release), ...itemsOf(release, permissions)],
      REMEMBERED_FOR,
    );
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
