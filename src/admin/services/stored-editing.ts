import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { OwnRecords } from '../../directory/enrolments/own-records.js';
import { foreignHash } from '../../directory/foreign-hashes.js';
import { HashQueues } from '../../directory/hash-queues.js';
import { faultInHash, hashPassword, isCostly } from '../../directory/password-hashes.js';
import { STORED_ACCOUNT, type StoredUser } from '../../directory/stored/stored-user.js';
import { StoredUsers } from '../../directory/stored/stored-users.js';
import { accept } from '../../realms/editing/given.js';
import { invalid } from '../../realms/editing/invalid-edit.js';
import { withHashes } from '../../realms/editing/passwords.js';
import { submitForReview } from '../../realms/editing/review.js';
import type { Group } from '../../realms/editing/written.js';
import type { Realm } from '../../realms/realm.js';
import { usernameKey } from '../../realms/schema/users.js';
import { RosterWatch } from '../../sign-out/roster-watch.js';
import type { Admin } from '../access/admin.js';
import { checkCurrent, Configuration, type Item } from './configuration.js';
import { endingOf, itemOf, storedVersion } from './stored-version.js';

const HASH_FORMS =
  'must be an Argon2 hash, a bcrypt hash such as $2b$12$<salt and hash>, ' +
  'or a PBKDF2 hash such as $pbkdf2-sha256$i=600000$<salt>$<hash>';

/** Changes stored users, for an admin who has been found to be the realm's editor. */
@Injectable()
export class StoredEditing {
  constructor(
    private readonly users: StoredUsers,
    private readonly configuration: Configuration,
    private readonly queues: HashQueues,
    private readonly watch: RosterWatch,
    private readonly ownRecords: OwnRecords,
  ) {}

  /** The ETag has the stamp in the place of the hash, so a sign-in that renews the hash leaves it. */
  async presenter(realm: Realm): Promise<(user: StoredUser) => Item> {
    const present = await this.configuration.presenter(realm, 'users');
    return (user) => present(itemOf(user), { ...user.written, password: user.stamp });
  }

  async create(admin: Admin, realm: Realm, given: unknown): Promise<Item> {
    const present = await this.presenter(realm);
    const item = await this.hashed(admin, realm, given);
    const user = storedVersion(item);
    if (isInFiles(realm, user) || (await this.users.get(realm, user.username))) throw nameTaken();
    await submitForReview({ realm, stored: { username: user.username, user } });
    await this.users.change(realm, user.username, (other) => {
      if (other) throw nameTaken();
      return user;
    });
    this.configuration.record(admin, realm, 'create', targetOf(user), { item });
    return present(user);
  }

  async replace(
    admin: Admin,
    realm: Realm,
    was: StoredUser,
    given: unknown,
    etag?: string,
  ): Promise<Item> {
    const present = await this.presenter(realm);
    checkCurrent(present(was), etag);
    const item = await this.hashed(admin, realm, given, itemOf(was));
    const is = storedVersion(item, was);
    if (is.username !== was.username)
      throw invalid(['username'], 'cannot be changed; add a new one, and delete this');
    await submitForReview({ realm, stored: { username: is.username, user: is } });
    await this.users.change(realm, was.username, (found) => {
      const now = existing(found);
      checkCurrent(present(now), etag);
      if (is.passwordHash !== was.passwordHash) return is;
      // Meanwhile the user may have changed her password, or a sign-in may have renewed its hash.
      const stamp = is.stamp === was.stamp ? now.stamp : is.stamp;
      return { ...is, passwordHash: now.passwordHash, stamp };
    });
    const reason = endingOf(was, is);
    if (reason) this.watch.endUser(realm, was.username, 'access', reason);
    this.configuration.record(admin, realm, 'replace', targetOf(is), { old: itemOf(was), item });
    return present(is);
  }

  async remove(admin: Admin, realm: Realm, user: StoredUser, etag?: string): Promise<void> {
    const present = await this.presenter(realm);
    checkCurrent(present(user), etag);
    if (isInFiles(realm, user)) {
      const advice = 'remove it there first, or disable this user';
      throw invalid(
        ['username'],
        `is in the realm's files too, and would sign in again; ${advice}`,
      );
    }
    await submitForReview({ realm, stored: { username: user.username } });
    await this.users.change(realm, user.username, (found) => {
      checkCurrent(present(existing(found)), etag);
      return undefined;
    });
    this.watch.endUser(realm, user.username, 'everything', 'removed');
    this.configuration.record(admin, realm, 'delete', targetOf(user), {});
    // If this fails, what is left belongs to an id that nobody will have again.
    await this.ownRecords.forget(realm, STORED_ACCOUNT + user.id).catch(() => undefined);
  }

  private hashed(admin: Admin, realm: Realm, given: unknown, old?: Group): Promise<Group> {
    const sources = [`realm ${realm.id}`, `admin ${admin.name}`, `edits ${realm.id}`];
    const { usual, costly } = this.queues;
    return withHashes(accept(given, old), given, this.configuration.schemasOf('users'), {
      hash: (password) => usual.run(sources, () => hashPassword(password)),
      async faultIn(hash) {
        const foreign = foreignHash(hash);
        if (foreign) return foreign.fault;
        return (isCostly(hash) ? costly : usual).run(sources, () => faultInHash(hash, HASH_FORMS));
      },
    });
  }
}

const isInFiles = ({ users }: Realm, { username }: StoredUser): boolean =>
  users.has(usernameKey(username));

const nameTaken = (): Refusal => new Refusal('item_exists', 'the username is taken');

const targetOf = ({ username }: StoredUser): string => `users/${username}`;

function existing(user: StoredUser | undefined): StoredUser {
  if (!user) throw new Refusal('not_found', 'the realm has no such item');
  return user;
}
