import { availableParallelism } from 'node:os';
import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { noteForLog } from '../../base/log/request-context.js';
import { randomId } from '../../base/text/secrets.js';
import { FairQueue } from '../../base/time/fair-queue.js';
import type { Identity } from '../../claims/identity.js';
import { PASSWORD } from '../../claims/methods.js';
import { type AccountHead, localIdentity, passwordStampOf } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import type { DirectoryEntry } from '../../directory/directory-entry.js';
import { withoutDomain } from '../../directory/spellings.js';
import type { Realm } from '../../realms/realm.js';
import { usernameKey } from '../../realms/schema/users.js';
import type { Visit } from '../../realms/visit.js';
import { checkSecondFactor } from '../../standing/strength.js';
import { type Target, Throttle } from '../throttle.js';
import { Queues } from './queues.js';

// Hashing runs on Node's four pool threads. Costly hashes get one more than these, which leaves at
// least one for signatures, files and DNS.
const HASHES_AT_ONCE = availableParallelism() > 2 ? 2 : 1;
const MAX_WAITING = 500;

const tooMany = (): Refusal => new Refusal('busy', 'too many passwords are waiting');
const MAX_REMEMBERED = 10_000;

/** Checks passwords. An unknown user costs the same work as a known one, and gets the same answer. */
@Injectable()
export class PasswordCheck {
  private readonly hashes = new FairQueue(HASHES_AT_ONCE, MAX_WAITING, tooMany);
  /** A realm that has such hashes holds up only its like. */
  private readonly costlyHashes = new FairQueue(1, MAX_WAITING, tooMany);
  private readonly perName = new Queues();
  /** Whom a directory found under a name. A lockout asks no directory, and its log names the user. */
  private readonly foundAs = new Map<string, string>();

  constructor(
    private readonly accounts: Accounts,
    private readonly throttle: Throttle,
  ) {}

  async check(visit: Visit, name: string, password: string): Promise<Identity> {
    return localIdentity(await this.accountWith(visit, name, password), PASSWORD);
  }

  /** Where no second factor can follow. */
  async checkAlone(visit: Visit, name: string, password: string): Promise<Identity> {
    const account = await this.accountWith(visit, name, password);
    const identity = localIdentity(account, PASSWORD);
    checkSecondFactor(account, identity);
    return identity;
  }

  /** For proof that is derived from a user's shared secret. `fits` says whether it is from this one. */
  checkSecret(visit: Visit, name: string, fits: (secret: string) => boolean): Promise<Identity> {
    const entry = this.accounts.inFiles(visit.realm).entry(name);
    noteForLog({ subject: entry?.username });
    const attempt = (): Identity => {
      const isRight = fits(entry?.sharedSecret ?? randomId());
      if (!entry?.sharedSecret) throw invalid('there is no such user with a shared secret');
      if (!isRight) throw invalid(`wrong shared secret for ${entry.username}`);
      return localIdentity(enabled(entry), PASSWORD);
    };
    return this.throttle.byName(visit, this.targetInFiles(visit, name), attempt);
  }

  private accountWith(visit: Visit, name: string, password: string): Promise<AccountHead> {
    const { realm } = visit;
    const file = this.accounts.inFiles(realm);
    if (realm.directories.length > 0 && !file.has(name))
      return this.inDirectories(visit, name, password);
    const target = this.targetInFiles(visit, file.ownerOf(name) ?? name);
    noteForLog({ subject: file.account(target.name)?.username });
    return this.throttle.byName(visit, target, () => this.inFiles(realm, target.name, password));
  }

  private inDirectories(visit: Visit, name: string, password: string): Promise<AccountHead> {
    const { realm } = visit;
    const owner = this.accounts.inFiles(realm).ownerOf(name);
    const target = this.targetInFiles(visit, owner ?? name);
    const inFiles = (): Promise<AccountHead> => this.inFiles(realm, target.name, password);
    const typed = usernameKey(
      realm.directories.reduce((rest, one) => withoutDomain(one, rest), name.trim()),
    );
    const key = `${realm.id} ${typed}`;
    const attempt = async (): Promise<AccountHead> => {
      const entry = await this.accounts.remoteEntry(realm, name);
      this.remember(key, entry);
      noteForLog({ subject: entry?.username ?? owner });
      // A directory's name comes before the address of a user in the files.
      if (!entry)
        return owner ? this.throttle.byOwnName(visit, target, inFiles) : target.inTurn(inFiles);
      const atItsServer = (): Promise<AccountHead> => atServer(entry, password);
      if (usernameKey(entry.username) === typed) return atItsServer();
      return this.throttle.byOwnName(visit, { name: entry.username }, atItsServer);
    };
    noteForLog({ subject: this.foundAs.get(key) ?? owner });
    const stamp = owner && target.stamp;
    return this.perName.run(key, () =>
      this.throttle.byName(visit, { name: typed, stamp }, attempt),
    );
  }

  /** All of a realm's names share a queue, so that the wait does not tell which of them exist. */
  private targetInFiles({ realm, address }: Visit, name: string): Required<Target> {
    const file = this.accounts.inFiles(realm);
    const queue = file.hasCostlyHashes ? this.costlyHashes : this.hashes;
    const sources = [
      `realm ${realm.id}`,
      `address ${address}`,
      `user ${realm.id} ${usernameKey(name)}`,
    ];
    const stamp = file.account(name)?.passwordStamp ?? passwordStampOf();
    return { name, stamp, inTurn: (check) => queue.run(sources, check) };
  }

  private remember(key: string, entry: DirectoryEntry | undefined): void {
    if (this.foundAs.size >= MAX_REMEMBERED) this.foundAs.clear();
    if (entry) this.foundAs.set(key, entry.username);
    else this.foundAs.delete(key);
  }

  private async inFiles(realm: Realm, name: string, password: string): Promise<AccountHead> {
    const file = this.accounts.inFiles(realm);
    const entry = file.entry(name);
    const isRight = await (entry?.hasPassword(password) ?? file.refuseSlowly(password));
    // What was typed is not logged for an unknown user: it may be a password in the wrong field.
    if (!entry) throw invalid('there is no such user with a password');
    if (!isRight) throw invalid(`wrong password for ${entry.username}`);
    return enabled(entry);
  }
}

/** A disabled user's password is not sent on. */
async function atServer(entry: DirectoryEntry, password: string): Promise<AccountHead> {
  enabled(entry);
  if (password && (await entry.hasPassword(password))) return entry;
  throw invalid(`the directory refuses the password of ${entry.username}`);
}

function enabled(account: AccountHead): AccountHead {
  if (!account.enabled) throw invalid(`the user ${account.username} is disabled`);
  return account;
}

const invalid = (detail: string): Refusal => new Refusal('credentials_invalid', detail);
