import { AndFilter, type Entry, EqualityFilter, type Filter, OrFilter } from 'ldapts';
import {
  GROUP_SID,
  PRIMARY_GROUP_SID,
  PRIMARY_SID,
  WINDOWS_ACCOUNT_NAME,
} from '../../claims/adfs/claim-types.js';
import type { DirectoryQuery } from '../../claims/adfs/directory-query.js';
import { type ClaimEntry, collectClaims } from '../../claims/claims.js';
import { withShortNames } from '../../claims/names.js';
import type { Realm } from '../../realms/realm.js';
import type { LdapSettings } from '../../realms/schema/directories.js';
import { type Account, type AccountHead, passwordStampOf } from '../account.js';
import {
  AMBIGUOUS,
  type Directory,
  type DirectoryEntry,
  type Finding,
  type GuessLimit,
  remoteHead,
} from '../directory-entry.js';
import { givenCode } from '../enrolments/enrolment.js';
import type { ServerLinks } from '../server-links.js';
import { splitLogonName, withoutDomain } from '../spellings.js';
import type { LdapConnection } from './connection.js';
import { changePassword, guessLimitOf, OWN_POLICY, wrongPasswordsOf } from './domain-passwords.js';
import { dnsNameOf, isSame, rawValuesOf, textsOf } from './entries.js';
import { timeIn } from './file-times.js';
import { Forest } from './forest.js';
import { groupsOf } from './groups.js';
import { LdapPool } from './pool.js';
import { groupSidsOf } from './security-groups.js';
import { PRIMARY_GROUP, primaryGroupOf, SID, sidsOf } from './sids.js';
import { StoreQueries } from './store-query.js';
import { binaryIn, GUID, isSid, valuesAsText } from './values.js';

const ACCOUNT_CONTROL = 'userAccountControl';
const ACCOUNTDISABLE = 0x2;
/** RFC 4530's name for an entry's lasting id. */
const UUID = 'entryUUID';
const [LOGON_NAME, PASSWORD_SET, EXPIRES] = ['sAMAccountName', 'pwdLastSet', 'accountExpires'];
const OF_WINDOWS = [ACCOUNT_CONTROL, GUID, SID, PRIMARY_GROUP, LOGON_NAME, PASSWORD_SET, EXPIRES];

const equal = (attribute: string, value: string): Filter =>
  new EqualityFilter({ attribute, value });

/** Groups, contacts and computers have names and addresses too. */
const IS_USER = equal('sAMAccountType', '805306368');

/** One way to read a typed name. With `dnsName`, only an entry of that domain will do. */
interface Reading {
  readonly named: Filter;
  readonly dnsName?: string;
}

/** Search, then bind. Filters are built as objects, so a name is never parsed as one. */
export class LdapDirectory implements Directory {
  private readonly pool: LdapPool;
  private readonly forest: Forest;

  constructor(
    private readonly realm: Realm,
    private readonly settings: LdapSettings,
    links: ServerLinks,
  ) {
    const link = links.of(settings, () => ({ pool: new LdapPool(settings), forest: new Forest() }));
    this.pool = link.pool;
    this.forest = link.forest;
  }

  async find(name: string): Promise<Finding> {
    for (const reading of await this.readingsOf(withoutDomain(this.settings, name))) {
      const finding = await this.findBy(reading);
      if (finding) return finding;
    }
    return undefined;
  }

  query(query: DirectoryQuery, params: readonly string[]): Promise<string[][]> {
    return new StoreQueries(this.settings, this.pool, this.forest).answer(query, params);
  }

  /** In a domain controller's order: a UPN that is set comes before `name@<the domain's DNS name>`. */
  private async readingsOf(name: string): Promise<Reading[]> {
    const { preset, usernameAttribute, upnAttribute } = this.settings;
    const { domain, user } = splitLogonName(name);
    if (preset && domain !== undefined) {
      const known = await this.pool.run((server) => this.forest.named(server, domain));
      return known ? [{ named: equal(LOGON_NAME, user), dnsName: dnsNameOf(known.dn) }] : [];
    }
    const at = name.lastIndexOf('@');
    if (at < 0) return [{ named: equal(usernameAttribute, name) }];
    const [upn, ...others] = [upnAttribute].flat().map((attribute) => equal(attribute, name));
    const implicit = { named: equal(LOGON_NAME, name.slice(0, at)), dnsName: name.slice(at + 1) };
    return [
      { named: new OrFilter({ filters: [equal(usernameAttribute, name), upn ?? []].flat() }) },
      ...(at > 0 && (preset || isSame(usernameAttribute, LOGON_NAME)) ? [implicit] : []),
      ...others.map((named) => ({ named })),
    ];
  }

  private async findBy(reading: Reading): Promise<Finding> {
    const { filter, usernameAttribute } = this.settings;
    const passing = await this.search(reading, filter);
    // One whom the filter shuts out keeps the name, or a later directory could answer for it.
    const [entry, another] = filter && passing.length === 0 ? await this.search(reading) : passing;
    if (!entry) return undefined;
    const [username, alias] = textsOf(entry, usernameAttribute);
    if (another || !username || alias !== undefined) return AMBIGUOUS;
    return this.entryOf(entry, username, passing.length > 0);
  }

  private entryOf(entry: Entry, username: string, passes: boolean): DirectoryEntry {
    const { preset, changeExpiredPasswords } = this.settings;
    const control = Number(textsOf(entry, ACCOUNT_CONTROL)[0] ?? 0);
    const hasExpired = (timeIn(entry, EXPIRES) ?? Infinity) <= Date.now();
    const enabled = passes && !hasExpired && (control & ACCOUNTDISABLE) === 0;
    const head: AccountHead = {
      ...remoteHead(this.realm, { id: `ldap:${idOf(entry)}`, username, enabled }),
      passwordStamp: passwordStampOf(textsOf(entry, PASSWORD_SET)[0]),
      passwordSetAt: timeIn(entry, PASSWORD_SET),
    };
    return {
      ...head,
      whyDisabled: hasExpired ? 'the account has expired (data 701)' : undefined,
      judgePassword: (password) => this.pool.run((server) => server.bind(entry.dn, password)),
      guessLimit: preset && (() => this.guessLimit(entry)),
      changePassword: changeExpiredPasswords
        ? (old, chosen) => this.pool.run((server) => changePassword(server, entry, old, chosen))
        : undefined,
      account: async () => ({ ...head, ...(await this.details(entry, username)) }),
    };
  }

  private async guessLimit(entry: Entry): Promise<GuessLimit | undefined> {
    const limit = await this.pool.run((server) => guessLimitOf(server, entry));
    if (!limit) return undefined;
    const counted = (): Promise<number | undefined> =>
      this.pool.run((server) => wrongPasswordsOf(server, entry.dn, limit.window));
    return { ...limit, counted };
  }

  private async search({ named, dnsName }: Reading, also?: Filter): Promise<Entry[]> {
    const { preset, baseDn, usernameAttribute, claims, totpAttribute } = this.settings;
    const wanted = [
      usernameAttribute,
      UUID,
      'memberOf',
      ...OF_WINDOWS,
      ...Object.values(claims),
      ...(preset ? [OWN_POLICY] : []),
      ...(totpAttribute ? [totpAttribute] : []),
    ];
    const filters = [named, also ?? [], preset ? IS_USER : []].flat();
    const { entries } = await this.pool.run((server) =>
      server.search({
        base: baseDn,
        filter: filters.length > 1 ? new AndFilter({ filters }) : named,
        // Each domain of a forest may have the name.
        enough: dnsName === undefined ? 2 : undefined,
        attributes: [...new Set(wanted)],
        binaryAttributes: binaryIn(this.settings),
      }),
    );
    return entries.filter(({ dn }) => dnsName === undefined || isSame(dnsNameOf(dn), dnsName));
  }

  private async details(
    entry: Entry,
    username: string,
  ): Promise<Pick<Account, 'claims' | 'enrolments'>> {
    const { claims, totpAttribute } = this.settings;
    const entries: ClaimEntry[] = [
      ['username', [username]],
      ...(await this.pool.run((server) => this.memberships(server, entry))),
      ...Object.entries(claims).map(([claim, from]) => [claim, this.values(entry, from)] as const),
    ];
    return {
      claims: withShortNames(collectClaims(entries)),
      enrolments: givenCode(totpAttribute && textsOf(entry, totpAttribute)[0]),
    };
  }

  private async memberships(server: LdapConnection, entry: Entry): Promise<ClaimEntry[]> {
    if (!this.settings.preset) return [['group', await groupsOf(server, this.settings, entry)]];
    const { netbiosName } = await this.forest.domainOf(server, entry.dn);
    const [[name], primary] = [textsOf(entry, LOGON_NAME), primaryGroupOf(entry)];
    if (!name || !primary)
      throw new Error(`bindDn cannot read the name, SID and primary group of ${entry.dn}`);
    const sids = [...new Set([primary, ...(await groupSidsOf(server, entry.dn))])];
    return [
      ['group', await groupsOf(server, this.settings, entry, sids)],
      [WINDOWS_ACCOUNT_NAME, [`${netbiosName}\\${name}`]],
      [PRIMARY_SID, sidsOf(entry, SID)],
      [PRIMARY_GROUP_SID, [primary]],
      [GROUP_SID, sids],
    ];
  }

  private values(entry: Entry, attribute: string): string[] {
    const { preset, binaryAttributes } = this.settings;
    if (preset && isSid(attribute)) return valuesAsText(entry, attribute);
    return binaryAttributes.some((name) => isSame(name, attribute))
      ? rawValuesOf(entry, attribute).map((value) => Buffer.from(value).toString('base64'))
      : textsOf(entry, attribute);
  }
}

function idOf(entry: Entry): string {
  const [guid] = rawValuesOf(entry, GUID);
  return textsOf(entry, UUID)[0] ?? (guid ? Buffer.from(guid).toString('base64') : entry.dn);
}
