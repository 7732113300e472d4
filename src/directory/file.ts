import type { X509Certificate } from 'node:crypto';
import { OTP } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import { usernameKey, type UserSettings } from '../realms/schema/users.js';
import { type Account, type AccountHead, passwordStampOf } from './account.js';
import { type Claimant, hindranceOf } from './claimant.js';
import { givenCode } from './enrolments/enrolment.js';
import { DEFAULT_DECOY, isCostly, passwordMatches } from './password-hashes.js';
import { addressesIn } from './stored/stored-user.js';

/** Starts the id of each account in the files. */
export const FILE_ACCOUNT = 'file:';

export const fileAccountId = (username: string): string => FILE_ACCOUNT + usernameKey(username);

/** An account in a realm's files, which can also be a program's. */
export interface FileEntry extends Account {
  readonly sharedSecret?: string;
}

export interface CertificateHolder {
  readonly account: AccountHead;
  readonly certificate: X509Certificate;
}

/** The users in a realm's files. */
export class FileDirectory {
  /** Every certificate that is pinned to a user. */
  readonly holders: readonly CertificateHolder[];
  /** Whether any password takes much longer to check than one that we hashed. */
  readonly hasCostlyHashes: boolean;
  private readonly anyHash?: string;
  private readonly enrolled = new Set<string>();
  private bearers?: ReadonlyMap<string, readonly string[]>;

  constructor(private readonly realm: Realm) {
    const users = [...realm.users.values()];
    this.anyHash = users.find(({ password }) => password)?.password;
    this.hasCostlyHashes = users.some(({ password }) => password && isCostly(password));
    if (users.some(({ totpSecret, requireTotp }) => totpSecret ?? requireTotp))
      this.enrolled.add(OTP);
    this.holders = users.flatMap((user) =>
      user.certificates.map((certificate) => ({ account: this.accountOf(user), certificate })),
    );
  }

  get hasPasswords(): boolean {
    return this.anyHash !== undefined;
  }

  /** Whether any user has set this factor up, or is set to need it. */
  hasEnrolled(factor: string): boolean {
    return this.enrolled.has(factor);
  }

  has(name: string): boolean {
    return this.realm.users.has(usernameKey(name));
  }

  /** The name of the one user who has this e-mail address, unless it is a username itself. */
  ownerOf(address: string): string | undefined {
    const [first, second] = this.bearersOf(address);
    return this.has(address) || second !== undefined ? undefined : first;
  }

  /** The names of up to two users who have it. */
  bearersOf(address: string): readonly string[] {
    return this.addresses.get(usernameKey(address)) ?? [];
  }

  /** Whether any user has it, or several do. */
  hasAddress(address: string): boolean {
    return this.addresses.has(usernameKey(address));
  }

  account(name: string): Account | undefined {
    const user = this.realm.users.get(usernameKey(name));
    return user && this.accountOf(user);
  }

  entry(name: string): FileEntry | undefined {
    const user = this.realm.users.get(usernameKey(name));
    return user && { ...this.accountOf(user), sharedSecret: user.sharedSecret };
  }

  /** A name with no password costs a real check too, so that the time does not tell who has one. */
  claimant(name: string): Claimant {
    const own = this.realm.users.get(usernameKey(name))?.password;
    // Users may have passwords of their own, where the files have none.
    const checked = own ?? this.anyHash ?? (this.realm.users.size > 0 ? DEFAULT_DECOY : undefined);
    const account = this.account(name);
    return {
      account,
      hindrance: hindranceOf(account && { hash: own }, this.bearersOf(name)),
      isCostly: this.hasCostlyHashes,
      hasPassword: async (password) =>
        checked !== undefined && (await passwordMatches(checked, password)) && own !== undefined,
    };
  }

  private get addresses(): ReadonlyMap<string, readonly string[]> {
    return (this.bearers ??= bearersOfAddresses(this.realm.users.values()));
  }

  private accountOf(user: UserSettings): Account {
    const { username, enabled, claims, password, totpSecret, requireTotp } = user;
    return {
      id: fileAccountId(username),
      username,
      enabled,
      passwordStamp: passwordStampOf(password),
      needsSecondFactor: requireTotp ?? this.realm.requireTotp,
      claims: { username: [username], ...claims },
      ownsPassword: true,
      enrolments: givenCode(totpSecret),
    };
  }
}

/** Two are enough to tell that an address belongs to none of them. */
function bearersOfAddresses(users: Iterable<UserSettings>): Map<string, string[]> {
  const bearers = new Map<string, string[]>();
  for (const { username, claims } of users)
    for (const address of addressesIn(claims))
      bearers.set(address, [...(bearers.get(address) ?? []), username].slice(0, 2));
  return bearers;
}
