import type { z } from 'zod';

/** Those that `crossrealm serve` has as flags mean the same here. */
export interface CrossrealmOptions {
  /** The folder of realms. */
  readonly realms: string;
  /** The folder for keys and other durable records. Needed unless there is a `database`. */
  readonly data?: string;
  /** The URL of a PostgreSQL that keeps them instead, under `CROSSREALM_DATABASE_KEY`. */
  readonly database?: string;
  /** The address that browsers use. A realm is served at `<url>/realms/<name>`. */
  readonly url: string;
  /** The URL of the Redis that holds sessions. Default: they are kept in memory. */
  readonly redis?: string;
  /** The addresses or ranges whose `X-Forwarded` headers count. */
  readonly trustedProxies?: readonly string[];
  /** The header in which trusted proxies pass on a client's certificate. */
  readonly clientCertHeader?: string;
  /** Also serve `/admin`, `/healthz`, `/readyz`, `/metrics` and `/assets/style.css`. */
  readonly operatorRoutes?: boolean;
  readonly protocols?: readonly CustomProtocol[];
  readonly strategies?: readonly CustomStrategy[];
  readonly directories?: readonly CustomDirectory[];
}

/**
 * A way to reach trusted IdPs. It carries messages and vouches for nobody: the broker checks the
 * token itself, against the `entityId` and `certificates` in the realm file.
 */
export interface CustomProtocol<Settings extends z.ZodObject = z.ZodObject> {
  /** What realm files write after `protocol:`. */
  readonly protocol: string;
  /** Its own settings. Each value arrives from the file as a string. */
  readonly settings: Settings;
  /** The parameter in which a reply brings the `state` back. */
  readonly stateParameter: string;
  /** Where to send the browser. */
  signInUrl(settings: z.output<Settings>, request: SignInRequest): string | Promise<string>;
  /** The signed JWT that the reply holds or leads to. Nothing means that the IdP said no. */
  tokenOf(
    settings: z.output<Settings>,
    reply: Reply,
  ): string | undefined | Promise<string | undefined>;
}

/** What a trusted IdP must be told. */
export interface SignInRequest {
  /** Where it must send its reply, by GET or as a posted form. */
  readonly replyUrl: string;
  /** Its reply must bring this back. */
  readonly state: string;
  /** Its token's `nonce` must be this. */
  readonly nonce: string;
  /** Its token's `aud` must name this. */
  readonly audience: string;
  readonly loginHint?: string;
}

/** The query or the form that came back from a trusted IdP. */
export interface Reply {
  get(name: string): string | undefined;
}

/**
 * A Passport strategy as a way to reach trusted IdPs. The broker takes its word for who the user
 * is, and then treats them as the user of any other trusted IdP.
 */
export interface CustomStrategy<Settings extends z.ZodObject = z.ZodObject> {
  /** What realm files write after `protocol:`. */
  readonly protocol: string;
  /** Its own settings. Each value arrives from the file as a string. */
  readonly settings: Settings;
  /** Makes the strategy for one trusted IdP. Its verify callback must give a `StrategyUser`. */
  create(settings: z.output<Settings>, broker: { readonly replyUrl: string }): PassportStrategy;
  /** The parameter that goes to the provider and comes back. Default: `state`. */
  readonly stateParameter?: string;
  /** What `passport.authenticate` would be given. */
  options?(
    settings: z.output<Settings>,
    request: Pick<SignInRequest, 'state' | 'loginHint'>,
  ): object;
}

export interface PassportStrategy {
  authenticate(request: never, options?: never): unknown;
}

/** Passport's normalized profile, which most strategies hand to their verify callback. */
export interface StrategyUser {
  /** The user's lasting id at the provider. */
  readonly id: string | number;
  readonly username?: string;
  readonly displayName?: string;
  readonly name?: { readonly givenName?: string; readonly familyName?: string };
  readonly emails?: readonly {
    readonly value: string;
    readonly primary?: boolean;
    readonly verified?: boolean | string;
  }[];
  /** Further claims. */
  readonly claims?: Readonly<Record<string, unknown>>;
}

/** A place that local users come from. To say that it cannot answer, it throws. */
export interface CustomDirectory<Settings extends z.ZodObject = z.ZodObject> {
  /** What realm files write after `type:`. */
  readonly type: string;
  /** Its own settings. Each value arrives from the file as a string. */
  readonly settings: Settings;
  /** Asked at sign-in with what the user typed, and again before each token. */
  findUser(settings: z.output<Settings>, name: string): Promise<DirectoryUser | undefined>;
  /** Asked only of an enabled user, within the realm's limits on wrong passwords. */
  checkPassword(settings: z.output<Settings>, username: string, password: string): Promise<boolean>;
}

export interface DirectoryUser {
  /** Lasts as long as the account, so that a name that is given again inherits no session. */
  readonly id?: string | number;
  /** The user's subject. `findUser` must find the same user by it. */
  readonly username: string;
  readonly enabled: boolean;
  readonly claims?: Readonly<Record<string, string | readonly string[]>>;
}
