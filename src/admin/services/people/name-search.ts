import { Injectable } from '@nestjs/common';
import { mapInSlices } from '../../../base/time/slices.js';
import { type Claims, valuesOf } from '../../../claims/claims.js';
import type { Account } from '../../../directory/account.js';
import { Accounts } from '../../../directory/accounts.js';
import { displayNamesIn } from '../../../directory/stored/places.js';
import { isStoredAccount } from '../../../directory/stored/stored-user.js';
import { StoredUsers } from '../../../directory/stored/stored-users.js';
import type { Realm } from '../../../realms/realm.js';
import { storesUsers } from '../../../realms/schema/directories.js';
import { usernameKey } from '../../../realms/schema/users.js';
import { FederatedPeople, type FederatedPerson } from '../../../sessions/federated-people.js';
import type { PersonMatch } from './statuses.js';

const MAX_NAMESAKES = 20;

/** Finds everybody who bears a name in full, also one that would not sign her in. */
@Injectable()
export class NameSearch {
  constructor(
    private readonly accounts: Accounts,
    private readonly federated: FederatedPeople,
    private readonly stored: StoredUsers,
  ) {}

  /** Local users come first. */
  async bearersOf(realm: Realm, name: string): Promise<PersonMatch[]> {
    const account = await this.accountOf(realm, name);
    const accounts = [...(account ? [account] : []), ...(await this.withAddress(realm, name))];
    const all = [...accounts.map(matchOfAccount), ...(await this.namesakes(realm, name))];
    return [...new Map(all.map((one) => [one.subject, one])).values()];
  }

  /** Anybody can be called anything, so the one user who has the name for her account comes before them all. */
  async meantBy(realm: Realm, name: string): Promise<string[]> {
    const account = await this.accountOf(realm, name);
    if (account) return [account.username];
    return (await this.namesakes(realm, name)).map(({ subject }) => subject);
  }

  private async namesakes(realm: Realm, name: string): Promise<PersonMatch[]> {
    const [local, exact, named] = await Promise.all([
      this.withDisplayName(realm, name),
      this.federated.withSubject(realm, name),
      this.federated.named(realm, name),
    ]);
    const others = named.filter(({ subject }) => subject !== name);
    return [
      ...local.map(matchOfAccount),
      ...[...(exact ? [exact] : []), ...others].map(matchOfFederated),
    ];
  }

  private async withAddress(realm: Realm, address: string): Promise<Account[]> {
    const usernames = (await this.accounts.bearersOf(realm, address)).slice(0, MAX_NAMESAKES);
    const accounts = await Promise.all(usernames.map((one) => this.accounts.find(realm, one)));
    return accounts.flatMap((one) => one ?? []);
  }

  private async withDisplayName(realm: Realm, name: string): Promise<Account[]> {
    const isHers = ({ claims }: Pick<Account, 'claims'>): boolean =>
      displayNamesIn(claims).includes(usernameKey(name));
    if (!isHers({ claims: { name: [name] } })) return [];
    const inFiles = await mapInSlices([...realm.users.values()], (user) =>
      isHers(user) ? [user.username] : [],
    );
    const stored = storesUsers(realm) ? await this.stored.withTerm(realm, name, MAX_NAMESAKES) : [];
    const usernames = [...new Set([...inFiles.flat(), ...stored].map(usernameKey))].slice(
      0,
      MAX_NAMESAKES,
    );
    const accounts = await Promise.all(usernames.map((one) => this.accounts.find(realm, one)));
    return accounts.flatMap((one) => (one && isHers(one) ? one : []));
  }

  private async accountOf(realm: Realm, name: string): Promise<Account | undefined> {
    const found = await this.accounts.find(realm, name);
    if (found) return found;
    const owner = (await this.accounts.ownerOf(realm, name)) ?? ownerOfUpn(realm, name);
    if (owner !== undefined) return this.accounts.find(realm, owner);

    // A directory knows such names itself. Other users' are told by the username in them.
    const [, afterDomain] = /^[^\\]+\\(.+)$/.exec(name) ?? [];
    const [, beforeDomain] = /^(.+)@[^@]+$/.exec(name) ?? [];
    const username = afterDomain ?? beforeDomain;
    const account = username === undefined ? undefined : await this.accounts.find(realm, username);
    if (!account) return undefined;
    const isHers = afterDomain
      ? account.ownsPassword
      : bears(account.claims, ['upn', 'email'], name);
    return isHers ? account : undefined;
  }
}

function ownerOfUpn({ users }: Realm, name: string): string | undefined {
  if (!name.includes('@')) return undefined;
  const owners = [...users.values()].filter(({ claims }) => bears(claims, ['upn'], name));
  return owners.length === 1 ? owners[0]?.username : undefined;
}

function bears(claims: Claims, names: readonly string[], value: string): boolean {
  const values = names.flatMap((name) => valuesOf(claims, name));
  return values.some((one) => usernameKey(one) === usernameKey(value));
}

export function matchOfAccount({ id, username, ownsPassword }: Account): PersonMatch {
  const own = isStoredAccount(id) ? 'stored' : 'file';
  return { subject: username, kind: ownsPassword ? own : 'directory', knownAs: [] };
}

export function matchOfFederated({
  subject,
  source,
  claims,
}: Omit<FederatedPerson, 'notedAt'>): PersonMatch {
  const knownAs = [...new Set(Object.values(claims).flat())];
  return { subject, kind: 'federated', trustedIdp: source, knownAs };
}
