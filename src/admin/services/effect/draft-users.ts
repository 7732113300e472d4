import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import { Durable } from '../../../base/durable/durable.js';
import type { Owner } from '../../../base/store/records.js';
import { type Account, passwordStampOf } from '../../../directory/account.js';
import { Accounts, notAsked } from '../../../directory/accounts.js';
import { OwnRecords } from '../../../directory/enrolments/own-records.js';
import type { ServerLinks } from '../../../directory/server-links.js';
import { isStoredAccount, type StoredUser } from '../../../directory/stored/stored-user.js';
import { StoredUsers } from '../../../directory/stored/stored-users.js';
import type { Proposal } from '../../../realms/editing/review.js';
import type { Realm } from '../../../realms/realm.js';
import { type DirectorySettings, storesNamed } from '../../../realms/schema/directories.js';
import { usernameKey } from '../../../realms/schema/users.js';
import { Unjudgeable } from '../../../sign-in/effect/effect.js';
import type { AskStore, FindUser } from '../../../sign-in/effect/replay.js';

/** An edit of a stored user leaves the realm as it is. With no `user`, she is deleted. */
export interface AnyProposal extends Proposal {
  readonly stored?: { readonly username: string; readonly user?: StoredUser };
}

/** Finds local users as an edit would leave them. */
@Injectable()
export class DraftUsers {
  /** Apart from those of sign-ins, which a draft without some directory would otherwise close. */
  private readonly links = new Map<string, ServerLinks>();

  constructor(private readonly durable: Durable) {}

  /** A server is asked only on the very terms that are being served, and never on the edit's. */
  finder(served: Realm, { realm, stored }: AnyProposal): FindUser {
    const unsaved = realm.directories.findIndex((one) => !mayAsk(served, one));
    const asked =
      unsaved < 0 ? realm : { ...realm, directories: realm.directories.slice(0, unsaved) };
    const users = new StoredAfter(this.durable, stored);
    const accounts = new Accounts(users, new UnchangedOwnRecords(this.durable), this.links);
    return async (name) => {
      const account = await accounts.find(asked, name);
      if (!account && unsaved >= 0)
        throw new Unjudgeable('a new or changed directory is not asked until it is saved');
      return account && showingNoPassword(accounts, asked, account);
    };
  }

  /** On those terms too. */
  stores(served: Realm, realm: Realm): AskStore {
    const directories = realm.directories.filter((one) => mayAsk(served, one));
    const asked = { ...realm, directories };
    const accounts = new Accounts(undefined, undefined, this.links);
    return async (store, query, params) => {
      if (storesNamed(realm.directories, store).some((one) => !directories.includes(one)))
        throw notAsked(store, 'until its new settings are saved');
      return accounts.query(asked, store, query, params);
    };
  }
}

function mayAsk({ directories }: Realm, directory: DirectorySettings): boolean {
  if (directory.type === 'stored') return true;
  // Certificates are equal as JSON, and an embedder's own settings may have no JSON.
  const termsOf = (one: DirectorySettings): unknown =>
    one.type === 'custom' ? one : JSON.stringify(one);
  return directories.some((one) => isDeepStrictEqual(termsOf(one), termsOf(directory)));
}

/** A stored user's stamp is random, where that of a user in the files tells that she has none. */
async function showingNoPassword(
  accounts: Accounts,
  realm: Realm,
  account: Account,
): Promise<Account> {
  const hasNone = isStoredAccount(account.id) && !(await accounts.hasPassword(realm, account));
  return hasNone ? { ...account, passwordStamp: passwordStampOf() } : account;
}

/** Finding a user drops the factors of hers that an admin's have replaced. A draft's have not. */
class UnchangedOwnRecords extends OwnRecords {
  override async rewrite(): Promise<void> {}
}

class StoredAfter extends StoredUsers {
  constructor(
    durable: Durable,
    private readonly edited: AnyProposal['stored'],
  ) {
    super(durable);
  }

  override async get(realm: Owner, name: string): Promise<StoredUser | undefined> {
    const { edited } = this;
    const isEdited = edited && usernameKey(edited.username) === usernameKey(name);
    return isEdited ? edited.user : super.get(realm, name);
  }
}
