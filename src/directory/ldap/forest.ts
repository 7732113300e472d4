import { PresenceFilter } from 'ldapts';
import { MINUTE } from '../../base/text/time.js';
import type { LdapConnection } from './connection.js';
import { isBelow, isSame, textsOf } from './entries.js';

const KEPT_FOR = 10 * MINUTE;

export interface Domain {
  readonly dn: string;
  readonly netbiosName: string;
  readonly dnsName: string;
}

/** The domains of an Active Directory, as its configuration partition lists them. */
export class Forest {
  private known?: { readonly domains: Domain[]; readonly until: number };

  async named(server: LdapConnection, name: string): Promise<Domain | undefined> {
    return (await this.domains(server)).find(
      ({ netbiosName, dnsName }) => isSame(name, netbiosName) || isSame(name, dnsName),
    );
  }

  async domainOf(server: LdapConnection, dn: string): Promise<Domain> {
    const domain = (await this.domains(server)).find((one) => isBelow(dn, one.dn));
    if (!domain) throw new Error(`it lists no domain that holds ${dn}`);
    return domain;
  }

  private async domains(server: LdapConnection): Promise<Domain[]> {
    if (!this.known || Date.now() > this.known.until)
      this.known = { domains: await readDomains(server), until: Date.now() + KEPT_FOR };
    return this.known.domains;
  }
}

/** A child comes before its parent, whose DN is the end of its own. */
async function readDomains(server: LdapConnection): Promise<Domain[]> {
  const attribute = 'configurationNamingContext';
  const [root] = (await server.search({ base: '', attributes: [attribute] })).entries;
  const [configuration] = root ? textsOf(root, attribute) : [];
  if (!configuration) throw new Error('it is no Active Directory; remove the preset');
  const attributes = ['nCName', 'nETBIOSName', 'dnsRoot'];
  const { entries } = await server.search({
    base: `CN=Partitions,${configuration}`,
    filter: new PresenceFilter({ attribute: 'nETBIOSName' }),
    attributes,
  });
  const domains = entries.flatMap((entry) => {
    const [dn, netbiosName, dnsName] = attributes.map((name) => textsOf(entry, name)[0]);
    return dn && netbiosName && dnsName ? { dn, netbiosName, dnsName } : [];
  });
  if (domains.length === 0) throw new Error(`bindDn can read no domain in ${configuration}`);
  return domains.toSorted((one, other) => other.dn.length - one.dn.length);
}
