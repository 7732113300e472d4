/**
 * All that leans on what oidc-provider does not document, and so may change in any release.
 * `library-internals.test.ts` fails when the library's code behind it changes.
 */
import Provider, {
  type Account,
  type Client,
  type Grant,
  type KoaContextWithOIDC,
  type UnknownObject,
} from 'oidc-provider';

export {
  checkDpopReplay,
  resolveRequestedResources,
  validateDpop,
} from 'oidc-provider/lib/helpers/grants.js';

type ResponseMode = (context: KoaContextWithOIDC, url: string, fields: UnknownObject) => void;

/** The first handler of a response mode stays, and the constructor registers the library's own. */
export function providerWithFormPost(formPost: ResponseMode): typeof Provider {
  return class extends Provider {
    override registerResponseMode(name: string, handler: ResponseMode): void {
      super.registerResponseMode(name, name === 'form_post' ? formPost : handler);
    }
  };
}

/** The library's check of `id_token_hint` knows only the published keys and today's algorithm. */
export function checkHintsBy(
  { IdToken }: Provider,
  check: (hint: string, clientId: string) => ReturnType<typeof IdToken.validate>,
): void {
  IdToken.validate = (hint, { clientId }) => check(hint, clientId);
}

/** No hook runs between the comparison of a secret and the work that a right one allows. */
export function checkSecretsBy(
  provider: Provider,
  check: (client: Client, secret: string) => Promise<boolean>,
): void {
  provider.Client.prototype.compareClientSecret = function (this: Client, secret) {
    return check(this, secret);
  };
}

/**
 * Lets all of an account's claims into ID tokens and userinfo. The library drops each one whose
 * name it was not given at its start.
 */
export function unmaskClaims({ Claims }: Provider): void {
  type Mask = InstanceType<typeof Claims> & { readonly available: UnknownObject };
  // oxlint-disable-next-line typescript/unbound-method -- it is called on its object below
  const { result } = Claims.prototype;
  Claims.prototype.result = async function (this: Mask) {
    return { ...this.available, ...(await result.call(this)) };
  };
}

export interface RequestSession {
  readonly account: Account;
  readonly grant: Grant;
  readonly sid: string;
  readonly auth_time?: number;
  readonly acr: string;
  readonly amr?: string[];
}

/**
 * Tells the provider who is signed in, for this one request. Its documented way takes a stored
 * interaction, two cookies and two more redirects, even when the user has a session.
 */
export function lendSession(
  { oidc }: KoaContextWithOIDC,
  { account, grant, sid, auth_time: loginTs, acr, amr }: RequestSession,
): void {
  const [session, { clientId }] = [oidc.session!, oidc.client!];
  // Not by `loginAccount`, which would put the present in the place of an unknown time.
  Object.assign(session, { accountId: account.accountId, loginTs, acr, amr });
  session.sidFor(clientId, sid);
  session.grantIdFor(clientId, grant.jti);
  oidc.entity('Account', account);
  oidc.entity('Grant', grant);
  // As if the client had asked for it. Otherwise only the library's own sign-out brings `sid`.
  oidc.claims.id_token = { ...oidc.claims.id_token, sid: null };
}

/** Under `prompt=none` the provider allows no interaction, not even a silent trip to an IdP. */
export function allowInteraction({ oidc }: KoaContextWithOIDC): void {
  delete oidc.params?.prompt;
}

/** The library reads a request's scopes from this parameter at each use. */
export function replaceScopes({ oidc }: KoaContextWithOIDC, scopes: readonly string[]): void {
  oidc.params!.scope = scopes.join(' ') || undefined;
}

/**
 * The library's rules on redirect URIs are for a web client or for a native one. An application
 * may be both, and the realm file has checked its addresses.
 */
export function checkReplyUrlsBy(
  { Client }: Provider,
  check: (context: KoaContextWithOIDC, address: string) => boolean,
): void {
  const { Schema } = Client as unknown as { Schema: { prototype: { redirectUris(): void } } };
  Schema.prototype.redirectUris = () => {};
  Client.prototype.redirectUriAllowed = (address) => check(Provider.ctx!, address);
}

/**
 * The library reads no more than 56 KiB of a form. It leaves a request with no `Content-Type`
 * unread, and notes an empty body. What `formOf` gives takes the place of what it has read.
 */
export function takeFormsFrom(
  { OIDCContext }: Provider,
  formOf: (context: KoaContextWithOIDC, read: UnknownObject) => UnknownObject,
): void {
  Object.defineProperty(OIDCContext.prototype, 'body', {
    set(this: { ctx: KoaContextWithOIDC }, read: UnknownObject) {
      Object.defineProperty(this, 'body', { value: formOf(this.ctx, read), writable: true });
    },
  });
}
