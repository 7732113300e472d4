import { type Entry, EqualityFilter, NoSuchObjectError, OrFilter } from 'ldapts';
import type { LdapSettings } from '../../realms/schema/directories.js';
import type { LdapConnection } from './connection.js';
import { domainDnOf, firstValueOf, isBelow, textsOf } from './entries.js';
import { hidesEntries } from './search.js';
import { GROUP_TYPE, groupsWithSids, inBatches, isDistribution } from './security-groups.js';
import { primaryGroupOf } from './sids.js';

/**
 * The values of a user's `group` claim. A rule may deny by any of them, so it gives all or throws.
 * `securitySids` are those of her security groups, where the server has told them.
 */
export async function groupsOf(
  server: LdapConnection,
  settings: LdapSettings,
  user: Entry,
  securitySids?: readonly string[],
): Promise<string[]> {
  const { from, nested, distribution, as } = settings.groups;
  // With the preset, the users' base is often a branch that holds no groups.
  const usual = settings.preset ? settings.baseDn && domainDnOf(user.dn) : settings.baseDn;
  const base = settings.groups.baseDn ?? usual;
  const dns =
    securitySids && from === 'memberOf' && nested && !distribution
      ? (await groupsWithSids(server, settings, user.dn, securitySids)).map(({ dn }) => dn)
      : await new GroupWalk(server, settings, user, base).all();
  return dns.filter((dn) => isBelow(dn, base)).map((dn) => (as === 'dn' ? dn : firstValueOf(dn)));
}

/** Goes from a user to her groups, and from those to theirs. */
class GroupWalk {
  private readonly read = new Map<string, Entry | undefined>();

  constructor(
    private readonly server: LdapConnection,
    private readonly settings: LdapSettings,
    private readonly user: Entry,
    private readonly base: string,
  ) {}

  async all(): Promise<string[]> {
    const { from, nested } = this.settings.groups;
    const direct =
      from === 'search' ? await this.holding([this.user.dn]) : textsOf(this.user, 'memberOf');
    const found = new Set<string>();
    let level = [...direct, ...(await this.primary())];
    while (level.length > 0) {
      const fresh: string[] = [];
      // Groups may contain each other, so each is followed only once.
      for (const dn of new Set(level))
        if (!found.has(dn) && (await this.counts(dn))) fresh.push(dn);
      for (const dn of fresh) found.add(dn);
      if (!nested) break;
      const searches = from === 'search' && !this.readsBackLinks(fresh);
      level = await (searches ? this.holding(fresh) : this.namedBy(fresh));
    }
    return [...found];
  }

  /**
   * A domain controller can take seconds over a search for many members. It keeps `memberOf` in step
   * with `member`, so that will do, if bindDn is seen to read it.
   */
  private readsBackLinks(groups: string[]): boolean {
    const isOfDomain = primaryGroupOf(this.user) !== undefined;
    return isOfDomain && inBatches(groups).length > 1 && textsOf(this.user, 'memberOf').length > 0;
  }

  /** Active Directory lists it in neither `member` nor `memberOf`. */
  private async primary(): Promise<string[]> {
    const sid = primaryGroupOf(this.user);
    if (!sid) return [];
    // Without the preset, bindDn may be allowed to read only the branch whose groups count.
    const { preset, groups: own } = this.settings;
    const terms = preset
      ? this.settings
      : { ...this.settings, groups: { ...own, ignoreUnreadable: true } };
    return (await groupsWithSids(this.server, terms, this.user.dn, [sid])).map(({ dn }) => dn);
  }

  private async counts(dn: string): Promise<boolean> {
    if (!isBelow(dn, this.base)) return false;
    if (this.settings.groups.distribution) return true;
    const group = await this.entry(dn);
    return !group || !isDistribution(group);
  }

  private async holding(members: string[]): Promise<string[]> {
    const dns: string[] = [];
    for (const batch of inBatches(members)) {
      const filters = batch.map((value) => new EqualityFilter({ attribute: 'member', value }));
      const { entries, referrals } = await this.server.search({
        base: this.base,
        filter: new OrFilter({ filters }),
        attributes: ['memberOf', GROUP_TYPE],
      });
      this.passOver(referrals.find(hidesEntries));
      for (const group of entries) {
        this.read.set(group.dn, group);
        dns.push(group.dn);
      }
    }
    return dns;
  }

  private async namedBy(members: string[]): Promise<string[]> {
    const dns: string[][] = [];
    for (const dn of members) {
      const group = await this.entry(dn);
      if (group) dns.push(textsOf(group, 'memberOf'));
      else this.passOver(dn);
    }
    return dns.flat();
  }

  /** A server answers alike for a group that is gone and one that we may not see. */
  private async entry(base: string): Promise<Entry | undefined> {
    if (this.read.has(base)) return this.read.get(base);
    try {
      const { entries } = await this.server.search({ base, attributes: ['memberOf', GROUP_TYPE] });
      this.read.set(base, entries[0]);
    } catch (error) {
      if (!(error instanceof NoSuchObjectError)) throw error;
      this.read.set(base, undefined);
    }
    return this.read.get(base);
  }

  private passOver(unread: string | undefined): void {
    if (unread === undefined || this.settings.groups.ignoreUnreadable) return;
    const remedy = 'narrow groups.baseDn, or set groups.ignoreUnreadable';
    throw new Error(`${unread} cannot be read, and may hide a group of ${this.user.dn}; ${remedy}`);
  }
}
