import { type Entry, EqualityFilter, Filter, FilterParser } from 'ldapts';
import { explain, Refusal } from '../../base/errors/refusal.js';
import { type DirectoryQuery, withParams } from '../../claims/adfs/directory-query.js';
import type { LdapSettings } from '../../realms/schema/directories.js';
import { GROUP_FORMS } from '../../realms/schema/store-queries.js';
import { splitLogonName } from '../spellings.js';
import type { LdapConnection } from './connection.js';
import { domainDnOf, isBelow, isSame, textsOf } from './entries.js';
import type { Forest } from './forest.js';
import type { LdapPool } from './pool.js';
import { hidesEntries } from './search.js';
import { groupSidsOf, groupsWithSids, isDomainLocal } from './security-groups.js';
import { PRIMARY_GROUP, SID, sidsOf } from './sids.js';
import { binaryIn, valuesAsText } from './values.js';

const MAX_ENTRIES = 2000;
/** Each costs searches of its own. */
const MAX_WITH_GROUPS = 20;

const formOf = (attribute: string): string | undefined => GROUP_FORMS.get(attribute.toLowerCase());

/** Answers the queries of rules. It gives every value, or throws. */
export class StoreQueries {
  constructor(
    private readonly settings: LdapSettings,
    private readonly pool: LdapPool,
    private readonly forest: Forest,
  ) {}

  async answer(query: DirectoryQuery, params: readonly string[]): Promise<string[][]> {
    const { attributes } = query;
    const entries = await this.entriesFor(query, params);
    const wantsGroups = attributes.some(formOf);
    const most = wantsGroups ? MAX_WITH_GROUPS : MAX_ENTRIES;
    if (entries.length > most) throw failed(`${query.filter} finds more than ${most} entries`);
    const groups = wantsGroups
      ? await this.pool.run((server) => this.groupsOf(server, entries))
      : [];
    return attributes.map((attribute) => {
      const form = formOf(attribute);
      return form
        ? groups.flatMap((group) => group[form] ?? [])
        : entries.flatMap((entry) => valuesAsText(entry, attribute));
    });
  }

  private async entriesFor(query: DirectoryQuery, params: readonly string[]): Promise<Entry[]> {
    const { preset, usernameAttribute, groups } = this.settings;
    const { domain, user } = splitLogonName(withParams(query.account, params));
    // A bare name could be that of anybody's user.
    if (!query.filter && domain === undefined) return [];
    const filter = query.filter
      ? filterOf(query.filter, params)
      : new EqualityFilter({
          attribute: preset ? 'sAMAccountName' : usernameAttribute,
          value: user,
        });
    const attributes = query.attributes.map((name) => (formOf(name) ? PRIMARY_GROUP : name));
    return this.pool.run(async (server) => {
      const place = await this.placeFor(server, domain, query);
      if (!place) return [];
      const { entries, referrals } = await server.search({
        base: place.base,
        filter,
        attributes: [...new Set(attributes)],
        binaryAttributes: binaryIn(this.settings),
        most: MAX_ENTRIES,
      });
      const { domainDn } = place;
      // Where the query picks a domain, it wants nothing of those that the server refers to.
      const unread = domainDn ? undefined : referrals.find(hidesEntries);
      if (unread && !groups.ignoreUnreadable)
        throw new Error(`${unread} cannot be read, and may hide what a rule asks for`);
      if (!domainDn || entries.length > MAX_ENTRIES) return entries;
      return entries.filter(({ dn }) => isSame(domainDnOf(dn), domainDn));
    });
  }

  /** Nowhere, if the query names a domain that this directory does not have. */
  private async placeFor(
    server: LdapConnection,
    name: string | undefined,
    { filter }: DirectoryQuery,
  ): Promise<{ base: string; domainDn?: string } | undefined> {
    const { preset, baseDn, domain: own } = this.settings;
    if (name === undefined) return { base: baseDn };
    const domainDn = preset && (await this.forest.named(server, name))?.dn;
    if (!domainDn) {
      // A plain store that is told no domain of its own has none to pick.
      const isHere = own ? isSame(name, own) : !preset && filter !== '';
      return isHere ? { base: baseDn } : undefined;
    }
    if (isSame(domainDnOf(baseDn), domainDn)) return { base: baseDn, domainDn };
    return isBelow(domainDn, baseDn) ? { base: domainDn, domainDn } : undefined;
  }

  /** Each group in each of its forms. AD FS leaves out those that are local to a domain. */
  private async groupsOf(
    server: LdapConnection,
    entries: Entry[],
  ): Promise<Record<string, string | undefined>[]> {
    const named = [];
    for (const { dn } of entries.filter((entry) => textsOf(entry, PRIMARY_GROUP).length > 0)) {
      const groups = await groupsWithSids(server, this.settings, dn, await groupSidsOf(server, dn));
      for (const group of groups.filter((one) => !isDomainLocal(one))) {
        const { netbiosName, dnsName } = await this.forest.domainOf(server, group.dn);
        const [[name], [sid]] = [textsOf(group, 'sAMAccountName'), sidsOf(group, SID)];
        if (!name) throw new Error(`bindDn cannot read the name of ${group.dn}`);
        named.push({ name, sid, short: `${netbiosName}\\${name}`, long: `${dnsName}\\${name}` });
      }
    }
    return named;
  }
}

function filterOf(written: string, params: readonly string[]): Filter {
  try {
    return FilterParser.parseString(withParams(written, params, (value) => Filter.escape(value)));
  } catch (error) {
    throw failed(`${written} is no LDAP filter: ${explain(error)}`);
  }
}

const failed = (detail: string): Refusal => new Refusal('claim_rule_failed', detail);
