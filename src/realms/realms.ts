import type { Realm } from './realm.js';

/** Paths that belong to no realm, on any host. */
export const OPERATORS_PATH = /^\/(healthz|readyz|metrics|admin)(?=\/|$)/;

/** RFC 8414, 3.1 and 5: such a name goes between the host and the path of what it describes. */
const WELL_KNOWN =
  /^(\/\.well-known\/(?:oauth-authorization-server|openid-configuration))(\/.*[^/])\/?$/;

export interface Route {
  readonly realm: Realm;
  /** What follows the realm's URL in the path. */
  readonly rest: string;
}

/** A new realm has no `before`, and a removed one no `after`. */
export interface RealmChange {
  readonly id: string;
  readonly before?: Realm;
  readonly after?: Realm;
}

/** The realms that are being served, and which of them an address belongs to. */
export class Realms {
  private readonly byId: Map<string, Realm>;
  /** By host, longest path first. */
  private readonly atOwnUrl = new Map<string, { realm: Realm; path: string }[]>();
  private readonly prefix: string;
  private readonly listeners: ((change: RealmChange) => void)[] = [];

  constructor(
    realms: readonly Realm[],
    readonly brokerUrl: string,
  ) {
    this.byId = new Map(realms.map((realm) => [realm.id, realm]));
    this.prefix = new URL(`${brokerUrl}/realms/`).pathname;
    this.indexOwnUrls();
  }

  get(id: string): Realm | undefined {
    return this.byId.get(id);
  }

  /** Requests that are under way finish with the version that they began with. */
  put(realm: Realm): void {
    const before = this.byId.get(realm.id);
    this.byId.set(realm.id, realm);
    this.indexOwnUrls();
    for (const listener of this.listeners) listener({ id: realm.id, before, after: realm });
  }

  remove(id: string): void {
    const before = this.byId.get(id);
    this.byId.delete(id);
    this.indexOwnUrls();
    for (const listener of this.listeners) listener({ id, before });
  }

  /** The listener is called before any request has seen the change. It must not throw. */
  whenChanged(listener: (change: RealmChange) => void): void {
    this.listeners.push(listener);
  }

  get all(): Realm[] {
    return [...this.byId.values()];
  }

  route(host: string, path: string): Route | undefined {
    const [, name = '', described = path] = WELL_KNOWN.exec(path) ?? [];
    const route = this.longestFit(host, described);
    return route && { realm: route.realm, rest: route.rest + name };
  }

  /** Where two realms' URLs both fit, the longer one wins. */
  private longestFit(host: string, path: string): Route | undefined {
    const [own, shared] = [this.byOwnUrl(host, path), this.byFolderName(path)];
    return own && (!shared || own.rest.length <= shared.rest.length) ? own : shared;
  }

  private indexOwnUrls(): void {
    const realms = this.all.filter(({ hasOwnUrl }) => hasOwnUrl);
    this.atOwnUrl.clear();
    for (const realm of realms.toSorted((one, other) => other.url.length - one.url.length)) {
      const { host, pathname } = new URL(realm.url);
      const path = pathname.replace(/\/$/, '');
      this.atOwnUrl.set(host, [...(this.atOwnUrl.get(host) ?? []), { realm, path }]);
    }
  }

  private byFolderName(path: string): Route | undefined {
    if (!path.startsWith(this.prefix)) return undefined;
    const [id = ''] = path.slice(this.prefix.length).split('/', 1);
    const realm = this.byId.get(id);
    if (!realm || realm.hasOwnUrl) return undefined;
    return { realm, rest: path.slice(this.prefix.length + id.length) };
  }

  private byOwnUrl(host: string, path: string): Route | undefined {
    const own = this.atOwnUrl
      .get(host.toLowerCase().replace(/:(80|443)$/, ''))
      ?.find((candidate) => `${path}/`.startsWith(`${candidate.path}/`));
    return own && { realm: own.realm, rest: path.slice(own.path.length) };
  }
}
