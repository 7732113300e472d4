import { type Entry, EqualityFilter, NoSuchObjectError, OrFilter } from 'ldapts';
import type { LdapSettings } from '../../realms/schema/directories.js';
import type { LdapConnection } from './connection.js';
import { firstValueOf, isBelow, textsOf } from './entries.js';

// RFC 4511, 4.5.1.8.
const NO_ATTRIBUTES = ['1.1'];

/** Active Directory refers to these partitions in each search from a domain's root. They hold no groups. */
const NO_GROUPS = /^ldaps?:\/\/[^/]*\/(DC=DomainDnsZones|DC=ForestDnsZones|CN=Configuration),DC=/i;

interface Parents {
  readonly dns: string[];
  /** The places that may hold more. */
  readonly unread: string[];
}

/** The values of a user's `group` claim. A rule may deny by any of them, so it gives all or throws. */
export async function groupsOf(
  connection: LdapConnection,
  settings: LdapSettings,
  user: Entry,
): Promise<string[]> {
  const { from, nested, as, ignoreUnreadable, baseDn = settings.baseDn } = settings.groups;
  const parentsOf = async (members: string[]): Promise<string[]> => {
    const { dns, unread } = await (from === 'search'
      ? searchParents(connection, baseDn, members)
      : readParents(connection, members));
    if (unread.length === 0 || ignoreUnreadable) return dns;
    const remedy = 'narrow groups.baseDn, or set groups.ignoreUnreadable';
    throw new Error(`${unread[0]} cannot be read, and may hide a group of ${user.dn}; ${remedy}`);
  };

  const found = new Set<string>();
  let level = from === 'search' ? await parentsOf([user.dn]) : textsOf(user, 'memberOf');
  while (level.length > 0) {
    // Groups may contain each other, so each is followed only once.
    const fresh = [...new Set(level)].filter((dn) => !found.has(dn) && isBelow(dn, baseDn));
    for (const dn of fresh) found.add(dn);
    level = nested && fresh.length > 0 ? await parentsOf(fresh) : [];
  }
  return [...found].map((dn) => (as === 'dn' ? dn : firstValueOf(dn)));
}

async function searchParents(
  connection: LdapConnection,
  base: string,
  members: string[],
): Promise<Parents> {
  const filters = members.map((value) => new EqualityFilter({ attribute: 'member', value }));
  const filter = new OrFilter({ filters });
  const { entries, referrals } = await connection.search({
    base,
    filter,
    attributes: NO_ATTRIBUTES,
  });
  return {
    dns: entries.map(({ dn }) => dn),
    unread: referrals.filter((referral) => !NO_GROUPS.test(referral)),
  };
}

async function readParents(connection: LdapConnection, groups: string[]): Promise<Parents> {
  const parents: Parents = { dns: [], unread: [] };
  for (const dn of groups) {
    const group = await readGroup(connection, dn);
    if (group) parents.dns.push(...textsOf(group, 'memberOf'));
    else parents.unread.push(dn);
  }
  return parents;
}

/** A server answers alike for a group that is gone and one that we may not see. */
async function readGroup(connection: LdapConnection, base: string): Promise<Entry | undefined> {
  try {
    return (await connection.search({ base, attributes: ['memberOf'] })).entries[0];
  } catch (error) {
    if (error instanceof NoSuchObjectError) return undefined;
    throw error;
  }
}
