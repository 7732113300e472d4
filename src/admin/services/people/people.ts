import { Injectable } from '@nestjs/common';
import { LIFETIMES, PasswordLinks } from '../../../account/links/password-links.js';
import { Refusal } from '../../../base/errors/refusal.js';
import { formatInstant } from '../../../base/text/time.js';
import type { Identity } from '../../../claims/identity.js';
import { UNSPECIFIED } from '../../../claims/methods.js';
import { withShortNames } from '../../../claims/names.js';
import { Lockouts } from '../../../credentials/lockouts.js';
import { type Account, localIdentity } from '../../../directory/account.js';
import { Accounts } from '../../../directory/accounts.js';
import { addressesIn } from '../../../directory/stored/stored-user.js';
import { isGroup } from '../../../realms/editing/written.js';
import type { Realm } from '../../../realms/realm.js';
import { usernameKey } from '../../../realms/schema/users.js';
import { writtenClaims } from '../../../realms/schema/values.js';
import { Consents } from '../../../sessions/consents.js';
import { FederatedPeople } from '../../../sessions/federated-people.js';
import { userHolder } from '../../../standing/holder.js';
import type { Admin } from '../../access/admin.js';
import { HolderNames } from '../holder-names.js';
import { ServedRealms } from '../served-realms.js';
import { Users } from '../users.js';
import { matchOfAccount, matchOfFederated, NameSearch } from './name-search.js';
import type { PersonMatch, PersonStatus } from './statuses.js';

/** Everybody who signs in to a realm, wherever her account is, and even if she has none. */
@Injectable()
export class People {
  constructor(
    private readonly served: ServedRealms,
    private readonly search: NameSearch,
    private readonly names: HolderNames,
    private readonly accounts: Accounts,
    private readonly users: Users,
    private readonly federated: FederatedPeople,
    private readonly lockouts: Lockouts,
    private readonly consents: Consents,
    private readonly links: PasswordLinks,
  ) {}

  async find(admin: Admin, realmId: string, name: string): Promise<PersonMatch[]> {
    const realm = this.served.toSeePeople(admin, realmId);
    const isHolder = await this.names.holdsAnything(realm, userHolder(name));
    try {
      const found = await this.search.bearersOf(realm, name);
      if (found.length > 0 || !isHolder) return found;
    } catch (error) {
      // Her sessions can be ended while her directory is down.
      if (!isHolder || !(error instanceof Refusal)) throw error;
    }
    const { claims: _claims, ...match } = await this.withoutAccount(realm, name);
    return [match];
  }

  /** Refuses a name that means nobody, or several. */
  async get(admin: Admin, realmId: string, name: string): Promise<PersonStatus> {
    const realm = this.served.toSeePeople(admin, realmId);
    const { id: subject } = await this.names.known(realm, { subject: name });
    const account = await this.accounts.find(realm, subject);
    if (account) return this.withAccount(admin, realm, account);
    const person = await this.withoutAccount(realm, subject);
    const authentication = { method: UNSPECIFIED, time: Date.now() };
    const source = person.trustedIdp;
    const consents = source ? await this.givenBy(realm, { subject, source, authentication }) : [];
    return { ...person, sharedAddresses: [], lockouts: [], consents };
  }

  /** Of the addresses in a user's claims, as they are written. */
  async sharedAddresses(
    realm: Realm,
    username: string,
    claims: unknown,
  ): Promise<PersonStatus['sharedAddresses']> {
    const shared: PersonStatus['sharedAddresses'] = [];
    for (const address of addressesIn(withShortNames(writtenClaims.safeParse(claims).data ?? {}))) {
      const bearers = await this.accounts.bearersOf(realm, address);
      const others = bearers.filter((one) => usernameKey(one) !== usernameKey(username));
      if (others.length > 0) shared.push({ address, with: others });
    }
    return shared;
  }

  private async withAccount(admin: Admin, realm: Realm, account: Account): Promise<PersonStatus> {
    const { enabled, ownsPassword } = account;
    const lockouts = await this.lockouts.of(realm, account);
    const claims = ownsPassword ? await this.writtenClaims(admin, realm, account) : account.claims;
    return {
      ...matchOfAccount(account),
      enabled,
      hasPassword: ownsPassword ? await this.accounts.hasPassword(realm, account) : undefined,
      link: ownsPassword ? await this.linkFor(realm, account) : undefined,
      claims,
      sharedAddresses: ownsPassword
        ? await this.sharedAddresses(realm, account.username, claims)
        : [],
      lockouts: lockouts.map(({ setting, address }) => ({
        credential: setting === 'wrongCodesPerUser' ? 'one-time code' : 'password',
        address,
      })),
      consents: await this.givenBy(realm, localIdentity(account, UNSPECIFIED)),
    };
  }

  private async linkFor(realm: Realm, account: Account): Promise<PersonStatus['link']> {
    const link = await this.links.waitingFor(realm, account);
    if (!link || link.purpose === 'forgotten') return undefined;
    const { purpose, since } = link;
    return { purpose, expiresAt: formatInstant(since + LIFETIMES[purpose]) };
  }

  private async withoutAccount(
    realm: Realm,
    subject: string,
  ): Promise<PersonMatch & Pick<PersonStatus, 'claims'>> {
    const [source = '', atIdp] = subject.split(':');
    if (atIdp === undefined) return { subject, kind: 'unknown', knownAs: [], claims: {} };
    const { claims = {} } = (await this.federated.withSubject(realm, subject)) ?? {};
    return { ...matchOfFederated({ subject, source, claims }), claims };
  }

  /** As written, so that they tell nothing of a variable's value. A broken file must not hide her. */
  private async writtenClaims(
    admin: Admin,
    realm: Realm,
    { username }: Account,
  ): Promise<PersonStatus['claims']> {
    try {
      const { claims } = (await this.users.get(admin, realm.id, username)).value;
      return isGroup(claims) ? claims : {};
    } catch (error) {
      if (error instanceof Refusal && error.status < 500) return {};
      throw error;
    }
  }

  private async givenBy(realm: Realm, identity: Identity): Promise<PersonStatus['consents']> {
    return (await this.consents.of(realm, identity)).map((consent) => ({
      application: consent.applicationId,
      claims: [...consent.claims],
      permissions: [...consent.permissions],
      givenAt: consent.givenAt === undefined ? undefined : formatInstant(consent.givenAt),
    }));
  }
}
