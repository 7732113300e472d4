import { availableParallelism } from 'node:os';
import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { Refusal } from '../../base/errors/refusal.js';
import { noteForLog } from '../../base/log/request-context.js';
import { randomId } from '../../base/text/secrets.js';
import type { Identity } from '../../claims/identity.js';
import { PASSWORD } from '../../claims/methods.js';
import { type AccountHead, localIdentity } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import type { DirectoryEntry } from '../../directory/directory-entry.js';
import { withoutDomain } from '../../directory/spellings.js';
import type { Realm } from '../../realms/realm.js';
import { usernameKey } from '../../realms/schema/users.js';
import type { Visit } from '../../realms/visit.js';
import { checkSecondFactor } from '../../sts/strength.js';
import { Throttle } from '../throttle.js';
import { Queues } from './queues.js';

// Hashing runs on Node's four pool threads. Two stay free for signatures, files and DNS, and one
// core for other sign-ins.
const HASHES_AT_ONCE = availableParallelism() > 2 ? 2 : 1;
const MAX_WAITING = 500;

/** Checks passwords. An unknown user costs the same work as a known one, and gets the same answer. */
@Injectable()
export class PasswordCheck {
  private readonly inTurn = pLimit(HASHES_AT_ONCE);
  private readonly perName = new Queues();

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
    const attempt = (): Identity => {
      noteForLog({ subject: entry?.username });
      const isRight = fits(entry?.sharedSecret ?? randomId());
      if (!entry?.sharedSecret) throw invalid('there is no such user with a shared secret');
      if (!isRight) throw invalid(`wrong shared secret for ${entry.username}`);
      return localIdentity(enabled(entry), PASSWORD);
    };
    return this.hashing(() => this.throttle.byName(visit, name, attempt));
  }

  /** Checks under way count as failures, so each waits for a turn before it is counted. */
  private accountWith(visit: Visit, name: string, password: string): Promise<AccountHead> {
    const { realm } = visit;
    const owner = this.accounts.inFiles(realm).ownerOf(name);
    const inFiles = (): Promise<AccountHead> => this.inFiles(realm, owner ?? name, password);
    if (realm.directories.length === 0 || this.accounts.inFiles(realm).has(name)) {
      return this.hashing(() => this.throttle.byName(visit, owner ?? name, inFiles));
    }
    const typed = usernameKey(
      realm.directories.reduce((rest, one) => withoutDomain(one, rest), name.trim()),
    );
    const attempt = async (): Promise<AccountHead> => {
      const entry = await this.accounts.remoteEntry(realm, name);
      // A directory's name comes before the address of a user in the files.
      if (!entry)
        return this.hashing(owner ? () => this.throttle.byOwnName(visit, owner, inFiles) : inFiles);
      if (usernameKey(entry.username) === typed) return atServer(entry, password);
      return this.throttle.byOwnName(visit, entry.username, () => atServer(entry, password));
    };
    return this.perName.run(`${realm.id} ${typed}`, () =>
      this.throttle.byName(visit, typed, attempt),
    );
  }

  private async inFiles(realm: Realm, name: string, password: string): Promise<AccountHead> {
    const file = this.accounts.inFiles(realm);
    const entry = file.entry(name);
    noteForLog({ subject: entry?.username });
    const isRight = await (entry?.hasPassword(password) ?? file.refuseSlowly(password));
    // What was typed is not logged for an unknown user: it may be a password in the wrong field.
    if (!entry) throw invalid('there is no such user with a password');
    if (!isRight) throw invalid(`wrong password for ${entry.username}`);
    return enabled(entry);
  }

  private hashing<T>(task: () => Promise<T>): Promise<T> {
    if (this.inTurn.pendingCount >= MAX_WAITING)
      throw new Refusal('busy', 'too many passwords are waiting');
    return this.inTurn(task);
  }
}

/** A disabled user's password is not sent on. */
async function atServer(entry: DirectoryEntry, password: string): Promise<AccountHead> {
  noteForLog({ subject: entry.username });
  enabled(entry);
  if (password && (await entry.hasPassword(password))) return entry;
  throw invalid(`the directory refuses the password of ${entry.username}`);
}

function enabled(account: AccountHead): AccountHead {
  if (!account.enabled) throw invalid(`the user ${account.username} is disabled`);
  return account;
}

const invalid = (detail: string): Refusal => new Refusal('credentials_invalid', detail);
