import { type Entry, EqualityFilter, OrFilter } from 'ldapts';
import type { LdapSettings } from '../../realms/schema/directories.js';
import type { LdapConnection } from './connection.js';
import { domainDnOf, isSame, textsOf } from './entries.js';
import { SID, SID_HISTORY, sidAsBytes, sidsOf, TOKEN_GROUPS } from './sids.js';

export const GROUP_TYPE = 'groupType';
// MS-ADTS, 2.2.12.
const [DOMAIN_LOCAL, SECURITY] = [0x4, 0x80000000];
/** Each domain has its own groups under these SIDs. */
const BUILT_IN = 'S-1-5-32-';

/** Servers refuse a filter with too many terms, or take too long over it. */
const TERMS_PER_FILTER = 100;

export function inBatches<T>(all: readonly T[]): T[][] {
  return Array.from({ length: Math.ceil(all.length / TERMS_PER_FILTER) }, (_none, at) =>
    all.slice(at * TERMS_PER_FILTER, (at + 1) * TERMS_PER_FILTER),
  );
}

const typesOf = (group: Entry): number[] => textsOf(group, GROUP_TYPE).map(Number);

export const isDistribution = (group: Entry): boolean =>
  typesOf(group).some((type) => (type & SECURITY) === 0);

export const isDomainLocal = (group: Entry): boolean =>
  typesOf(group).some((type) => (type & DOMAIN_LOCAL) !== 0);

/** Of every security group, nested and primary too. The server works them out, for one entry at a time. */
export async function groupSidsOf(server: LdapConnection, dn: string): Promise<string[]> {
  const attributes = [TOKEN_GROUPS];
  const { entries } = await server.search({ base: dn, attributes, binaryAttributes: attributes });
  const sids = entries.flatMap((entry) => sidsOf(entry, TOKEN_GROUPS));
  // Every user has a primary group.
  if (sids.length > 0) return sids;
  const remedy = 'add it to the Windows Authorization Access Group';
  throw new Error(`bindDn cannot read the tokenGroups of ${dn}; ${remedy}`);
}

/** A rule may deny by any of them, so it gives all or throws. */
export async function groupsWithSids(
  server: LdapConnection,
  { baseDn, groups: { ignoreUnreadable } }: LdapSettings,
  memberDn: string,
  sids: readonly string[],
): Promise<Entry[]> {
  const home = domainDnOf(memberDn);
  const groups: Entry[] = [];
  for (const batch of inBatches(sids)) {
    const filters = batch.map(
      (sid) => new EqualityFilter({ attribute: SID, value: sidAsBytes(sid) }),
    );
    const { entries } = await server.search({
      base: baseDn && home,
      filter: new OrFilter({ filters }),
      attributes: [SID, SID_HISTORY, GROUP_TYPE, 'sAMAccountName'],
      binaryAttributes: [SID, SID_HISTORY],
    });
    groups.push(...entries);
  }
  const found = new Set(
    groups.flatMap((one) => [SID, SID_HISTORY].flatMap((as) => sidsOf(one, as))),
  );
  const missing = sids.find((sid) => !found.has(sid));
  if (missing && !ignoreUnreadable) {
    const remedy = 'ask the global catalog with an empty baseDn, or set groups.ignoreUnreadable';
    throw new Error(`the group ${missing} of ${memberDn} cannot be read; ${remedy}`);
  }
  return groups.filter(
    (one) => !sidsOf(one, SID)[0]?.startsWith(BUILT_IN) || isSame(domainDnOf(one.dn), home),
  );
}
