import { Refusal } from '../base/errors/refusal.js';
import { noteForLog, noteProgress } from '../base/log/request-context.js';
import { identifiersMatchedBy } from '../realms/identifiers.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import type { Catalog, PeerKey } from './catalog.js';
import type { PeerIn, PeerList } from './peer.js';

/** Finds one kind of peer. The first catalog that has it wins. */
export class Lookup<List extends PeerList> {
  constructor(
    private readonly list: List,
    private readonly catalogs: readonly Catalog[],
  ) {}

  withId(realm: Realm, id: string): Promise<PeerIn<List> | undefined> {
    return this.find(realm, 'id', id);
  }

  async find(
    realm: Realm,
    key: PeerKey,
    value: string,
    fits: (peer: PeerIn<List>) => boolean = () => true,
  ): Promise<PeerIn<List> | undefined> {
    for (const catalog of this.catalogs) {
      const peer = await catalog.find(realm, this.list, { key, value, fits });
      if (peer) return peer;
    }
    return undefined;
  }

  /** By id, or else by entity id. */
  async named(realm: Realm, name: string): Promise<PeerIn<List> | undefined> {
    return (await this.withId(realm, name)) ?? this.find(realm, 'entityId', name);
  }

  /** The enabled ones that a page may offer. */
  async listed(realm: Realm): Promise<readonly PeerIn<List>[]> {
    let all: readonly PeerIn<List>[] = [];
    for (const catalog of this.catalogs) {
      const more = (await catalog.listed?.(realm, this.list)) ?? [];
      if (more.length > 0) all = all.length > 0 ? [...all, ...more] : more;
    }
    return all;
  }
}

/** The one way to find an application or a trusted IdP, wherever it comes from. */
export class Peers {
  readonly applications: Lookup<'applications'>;
  readonly trustedIdps: Lookup<'trustedIdps'>;

  constructor(private readonly catalogs: Catalog[]) {
    this.applications = new Lookup('applications', catalogs);
    this.trustedIdps = new Lookup('trustedIdps', catalogs);
  }

  /** For a catalog that only a protocol can make. It is asked after those that are there. */
  add(catalog: Catalog): void {
    this.catalogs.push(catalog);
  }

  /**
   * By entity id, or else, with `addresses: adfs`, by the longest identifier that the name matches.
   * `isPreferred` chooses among those that have the same one.
   */
  async identified(
    realm: Realm,
    name: string,
    fits: (one: Application) => boolean,
    isPreferred?: (one: Application) => boolean,
  ): Promise<Application | undefined> {
    const find = async (key: PeerKey, value: string): Promise<Application | undefined> =>
      (isPreferred &&
        (await this.applications.find(
          realm,
          key,
          value,
          (one) => fits(one) && isPreferred(one),
        ))) ??
      this.applications.find(realm, key, value, fits);
    let found = await find('entityId', name);
    if (found || !realm.addresses) return found;
    for (const identifier of identifiersMatchedBy(name))
      found ??= await find('identifier', identifier);
    return found;
  }

  /** The application that names itself so in this protocol. The protocol decides its type. */
  async requester<T extends Application>(
    realm: Realm,
    protocol: T['protocol'],
    entityId: string,
  ): Promise<T> {
    const speaksIt = (one: Application): boolean => one.protocol === protocol;
    const application = await this.identified(realm, entityId, speaksIt);
    noteForLog({ application: application?.id });
    if (application) return application as T;
    throw new Refusal(
      'application_unknown',
      `no ${protocol} application is named ${entityId}, by its settings or by metadata that could be fetched`,
    );
  }

  async enabledIdp(realm: Realm, id: string): Promise<TrustedIdp> {
    return checkIdp(await this.trustedIdps.withId(realm, id), id);
  }

  /** By id, or else by entity id. */
  async enabledIdpNamed(realm: Realm, name: string): Promise<TrustedIdp> {
    return checkIdp(await this.trustedIdps.named(realm, name), name);
  }
}

function checkIdp(idp: TrustedIdp | undefined, name: string): TrustedIdp {
  if (!idp) throw new Refusal('idp_unknown', `no trusted IdP is named ${name}`);
  noteProgress({ stage: 'trustedIdp', source: idp.id });
  if (!idp.enabled) throw new Refusal('idp_disabled', `the trusted IdP ${idp.id} is disabled`);
  return idp;
}
