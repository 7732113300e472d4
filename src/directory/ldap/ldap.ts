import { AndFilter, type Entry, EqualityFilter, type Filter, OrFilter } from 'ldapts';
import { type ClaimEntry, collectClaims } from '../../claims/claims.js';
import { withShortNames } from '../../claims/names.js';
import type { Realm } from '../../realms/realm.js';
import type { LdapSettings } from '../../realms/schema/directories.js';
import type { Account } from '../account.js';
import { AMBIGUOUS, type Directory, type Finding, remoteHead } from '../directory-entry.js';
import { givenCode } from '../enrolments/enrolment.js';
import type { ServerLinks } from '../server-links.js';
import { withoutDomain } from '../spellings.js';
import { rawValuesOf, textsOf } from './entries.js';
import { groupsOf } from './groups.js';
import { LdapPool } from './pool.js';

const ACCOUNT_CONTROL = 'userAccountControl';
const ACCOUNTDISABLE = 0x2;
/** Active Directory's name for an entry's lasting id, which is binary, and RFC 4530's. */
const [GUID, UUID] = ['objectGUID', 'entryUUID'];

/** Search, then bind. Filters are built as objects, so a name is never parsed as one. */
export class LdapDirectory implements Directory {
  private readonly pool: LdapPool;

  constructor(
    private readonly realm: Realm,
    private readonly settings: LdapSettings,
    links: ServerLinks,
  ) {
    this.pool = links.of(settings, () => new LdapPool(settings));
  }

  async find(name: string): Promise<Finding> {
    const { filter, usernameAttribute } = this.settings;
    const named = this.filterFor(name);
    const passing = await this.search(filter ? new AndFilter({ filters: [named, filter] }) : named);
    // One whom the filter shuts out keeps the name, or a later directory could answer for it.
    const [entry, another] = filter && passing.length === 0 ? await this.search(named) : passing;
    if (!entry) return undefined;
    const [username, alias] = textsOf(entry, usernameAttribute);
    if (another || !username || alias !== undefined) return AMBIGUOUS;

    const control = Number(textsOf(entry, ACCOUNT_CONTROL)[0] ?? 0);
    const enabled = passing.length > 0 && (control & ACCOUNTDISABLE) === 0;
    const head = remoteHead(this.realm, { id: `ldap:${idOf(entry)}`, username, enabled });
    return {
      ...head,
      hasPassword: (password) => this.pool.run((server) => server.binds(entry.dn, password)),
      account: async () => ({ ...head, ...(await this.details(entry, username)) }),
    };
  }

  private filterFor(name: string): Filter {
    const { usernameAttribute, upnAttribute } = this.settings;
    const value = withoutDomain(this.settings, name);
    const attributes = [usernameAttribute, ...(value.includes('@') ? [upnAttribute] : [])];
    return new OrFilter({
      filters: attributes.map((attribute) => new EqualityFilter({ attribute, value })),
    });
  }

  private async search(filter: Filter): Promise<Entry[]> {
    const { baseDn, usernameAttribute, claims, totpAttribute, binaryAttributes } = this.settings;
    const wanted = [
      usernameAttribute,
      ACCOUNT_CONTROL,
      GUID,
      UUID,
      'memberOf',
      ...Object.values(claims),
    ];
    const { entries } = await this.pool.run((server) =>
      server.search({
        base: baseDn,
        filter,
        enough: 2,
        attributes: [...new Set(totpAttribute ? [...wanted, totpAttribute] : wanted)],
        binaryAttributes: [GUID, ...binaryAttributes],
      }),
    );
    return entries;
  }

  private async details(
    entry: Entry,
    username: string,
  ): Promise<Pick<Account, 'claims' | 'enrolments'>> {
    const { claims, totpAttribute } = this.settings;
    const entries: ClaimEntry[] = [
      ['username', [username]],
      ['group', await this.pool.run((server) => groupsOf(server, this.settings, entry))],
      ...Object.entries(claims).map(([claim, from]) => [claim, this.values(entry, from)] as const),
    ];
    return {
      claims: withShortNames(collectClaims(entries)),
      enrolments: givenCode(totpAttribute && textsOf(entry, totpAttribute)[0]),
    };
  }

  private values(entry: Entry, attribute: string): string[] {
    const isBinary = this.settings.binaryAttributes.some(
      (name) => name.toLowerCase() === attribute.toLowerCase(),
    );
    return isBinary
      ? rawValuesOf(entry, attribute).map((value) => Buffer.from(value).toString('base64'))
      : textsOf(entry, attribute);
  }
}

function idOf(entry: Entry): string {
  const [guid] = rawValuesOf(entry, GUID);
  return textsOf(entry, UUID)[0] ?? (guid ? Buffer.from(guid).toString('base64') : entry.dn);
}
