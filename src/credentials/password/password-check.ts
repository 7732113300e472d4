import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { Audit } from '../../base/log/audit.js';
import { noteForLog, noteProgress } from '../../base/log/request-context.js';
import { randomId } from '../../base/text/secrets.js';
import { type Identity, LOCAL } from '../../claims/identity.js';
import { PASSWORD } from '../../claims/methods.js';
import { type AccountHead, localIdentity, passwordStampOf } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import type { Claimant } from '../../directory/claimant.js';
import type { DirectoryEntry } from '../../directory/directory-entry.js';
import { HashQueues } from '../../directory/hash-queues.js';
import { hashPassword } from '../../directory/password-hashes.js';
import { withoutDomain } from '../../directory/spellings.js';
import { usernameKey } from '../../realms/schema/users.js';
import type { Visit } from '../../realms/visit.js';
import { noteGrounds } from '../../standing/grounds.js';
import { checkSecondFactor } from '../../standing/strength.js';
import { type Target, Throttle } from '../throttle.js';
import { checkAtServer, renewAtServer } from './directory-passwords.js';
import { disabled, invalid, passwordRefusal } from './password-refusals.js';
import { Queues } from './queues.js';

const MAX_REMEMBERED = 10_000;

type QueuedTarget = Required<Omit<Target, 'foundAs'>>;

/** What is done with a user whom a directory has found. It makes one guess at her password. */
type AtServer = (entry: DirectoryEntry) => Promise<AccountHead>;

/** Checks passwords. An unknown user costs the same work as a known one, and gets the same answer. */
@Injectable()
export class PasswordCheck {
  private readonly perName = new Queues();
  /** Whom a directory found under a name. A lockout asks no directory, and its log names the user. */
  private readonly foundAs = new Map<string, string>();

  constructor(
    private readonly accounts: Accounts,
    private readonly throttle: Throttle,
    private readonly queues: HashQueues,
    private readonly audit: Audit,
  ) {}

  async check(visit: Visit, name: string, password: string): Promise<Identity> {
    return localIdentity(await this.accountWith(visit, name, password), PASSWORD);
  }

  /** For a user of a directory whose password has expired. She is signed in with the one that she has chosen. */
  async renew(visit: Visit, name: string, old: string, chosen: string): Promise<Identity> {
    const account = await this.accountWith(visit, name, old, async (entry) => {
      if (await renewAtServer(entry, old, chosen))
        this.audit.record('password_changed', { subject: entry.username });
      const renewed = await this.accounts.remoteEntry(visit.realm, entry.username);
      if (renewed?.id === entry.id) return enabled(renewed);
      throw invalid(`the name ${entry.username} has passed to another account`);
    });
    if (account.ownsPassword)
      throw new Refusal(
        'password_unchangeable',
        `the password of ${account.username} does not expire`,
        'renewal.needless',
      );
    return localIdentity(account, PASSWORD);
  }

  /** Where no second factor can follow. */
  async checkAlone(visit: Visit, name: string, password: string): Promise<Identity> {
    const account = await this.accountWith(visit, name, password);
    const identity = localIdentity(account, PASSWORD);
    checkSecondFactor(account, identity);
    return identity;
  }

  /** For proof that is derived from a user's shared secret. `fits` says whether it is from this one. */
  async checkSecret(
    visit: Visit,
    name: string,
    fits: (secret: string) => boolean,
  ): Promise<Identity> {
    noteProgress({ stage: 'credentials', source: LOCAL });
    const file = this.accounts.inFiles(visit.realm);
    const entry = (await this.accounts.isInFiles(visit.realm, name)) ? file.entry(name) : undefined;
    noteForLog({ subject: entry?.username });
    const attempt = async (): Promise<Identity> => {
      const isRight = fits(entry?.sharedSecret ?? randomId());
      if (!entry?.sharedSecret) throw invalid('there is no such user with a shared secret');
      if (!isRight) throw invalid(`wrong shared secret for ${entry.username}`);
      return localIdentity(await this.accounts.withOwn(visit.realm, enabled(entry)), PASSWORD);
    };
    return this.throttle.byName(visit, this.targetOf(visit, name, file.claimant(name)), attempt);
  }

  private async accountWith(
    visit: Visit,
    name: string,
    password: string,
    atServer: AtServer = (entry) => checkAtServer(entry, password).then(() => entry),
  ): Promise<AccountHead> {
    noteProgress({ stage: 'credentials', source: LOCAL });
    const { claimant, mayBeRemote } = await this.accounts.passwordRoute(visit.realm, name);
    const target = this.targetOf(visit, name, claimant);
    noteForLog({ subject: claimant.account?.username });
    const account = await (mayBeRemote
      ? this.inDirectories(visit, name, claimant, () => byHash(claimant, password), atServer)
      : this.throttle.byName(visit, target, () => byHash(claimant, password)));
    if (account === claimant.account) await renewHash(claimant, target, password);
    return account;
  }

  private inDirectories(
    visit: Visit,
    name: string,
    claimant: Claimant,
    here: () => Promise<AccountHead>,
    atServer: AtServer,
  ): Promise<AccountHead> {
    const { realm } = visit;
    const owner = claimant.account?.username;
    const target = this.targetOf(visit, name, claimant);
    const typed = usernameKey(
      realm.directories.reduce((rest, one) => withoutDomain(one, rest), name.trim()),
    );
    const isOtherName = owner !== undefined && usernameKey(owner) !== typed;
    const key = `${realm.id} ${typed}`;
    const attempt = async (): Promise<AccountHead> => {
      const entry = await this.accounts.remoteEntry(realm, name);
      this.remember(key, entry);
      noteForLog({ subject: entry?.username ?? owner });
      // A directory's name comes before the address of a user whose hash is here.
      if (!entry)
        return isOtherName ? this.throttle.byOwnName(visit, target, here) : target.inTurn(here);
      const atItsServer = (): Promise<AccountHead> => this.sendOn(visit, entry, atServer);
      if (usernameKey(entry.username) === typed) return atItsServer();
      return this.throttle.byOwnName(visit, { name: entry.username }, atItsServer);
    };
    const foundAs = (): string | undefined => this.foundAs.get(key) ?? owner;
    noteForLog({ subject: foundAs() });
    const stamp = owner && target.stamp;
    return this.perName.run(key, () =>
      this.throttle.byName(visit, { name: typed, stamp, foundAs }, attempt),
    );
  }

  /** A disabled user's password is not sent on, nor one that could lock her account. */
  private async sendOn(
    visit: Visit,
    entry: DirectoryEntry,
    atServer: AtServer,
  ): Promise<AccountHead> {
    enabled(entry, entry.whyDisabled);
    const limit = await entry.guessLimit?.();
    return limit
      ? this.throttle.belowLockout(visit, entry, limit, () => atServer(entry))
      : atServer(entry);
  }

  private targetOf(
    { realm, address }: Visit,
    typed: string,
    { account, isCostly }: Claimant,
  ): QueuedTarget {
    const name = account?.username ?? typed;
    const queue = isCostly ? this.queues.costly : this.queues.usual;
    const sources = [
      `realm ${realm.id}`,
      `address ${address}`,
      `user ${realm.id} ${usernameKey(name)}`,
    ];
    const stamp = account?.passwordStamp ?? passwordStampOf();
    return { name, stamp, inTurn: (check) => queue.run(sources, check) };
  }

  private remember(key: string, entry: DirectoryEntry | undefined): void {
    if (this.foundAs.size >= MAX_REMEMBERED) this.foundAs.clear();
    if (entry) this.foundAs.set(key, entry.username);
    else this.foundAs.delete(key);
  }
}

async function byHash(claimant: Claimant, password: string): Promise<AccountHead> {
  const { account } = claimant;
  const isRight = await claimant.hasPassword(password);
  if (!account || !isRight) throw passwordRefusal(claimant);
  return enabled(account);
}

/** If that cannot be done now, the user signs in all the same, and the next sign-in tries again. */
async function renewHash(
  { rehash }: Claimant,
  { inTurn }: QueuedTarget,
  password: string,
): Promise<void> {
  try {
    await rehash?.(await inTurn(() => hashPassword(password)));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
}

function enabled(account: AccountHead, why?: string): AccountHead {
  if (account.enabled) return account;
  noteGrounds({ identity: localIdentity(account, PASSWORD) });
  throw disabled(account, why && `: ${why}`);
}
