import type { KoaContextWithOIDC, UnknownObject } from 'oidc-provider';
import { Refusal } from '../../../../base/errors/refusal.js';
import type { Realm } from '../../../../realms/realm.js';
import type { OidcApplication } from '../../settings.js';
import { applicationOf, hookStateOf } from '../hook-state.js';
import { atLast } from '../last-steps.js';
import { parameter } from '../parameters.js';
import type { Services } from '../services.js';
import { AccessTokens, headerOf, isJwtAccessToken } from './access-tokens.js';
import { clientOf, describeExchanged } from './exchanged-jwts.js';
import { describeAccessToken } from './introspection.js';

const ROUTES = ['introspection', 'revocation'];

/** The provider would refuse a JWT. It is given a token that it cannot find, and we keep the JWT. */
export function withJwtSetAside(context: KoaContextWithOIDC, form: UnknownObject): UnknownObject {
  const { token } = form;
  if (!ROUTES.includes(context.oidc.route) || typeof token !== 'string' || !headerOf(token))
    return form;
  hookStateOf(context).askedJwt = token;
  return { ...form, token: 'set-aside' };
}

/**
 * The provider authenticates the caller, and deals with the opaque tokens that it knows to be the
 * caller's own. Only once it has answered with 200 do we take up what it has left.
 */
export class TokenEndpoints {
  private readonly tokens: AccessTokens;

  constructor(
    private readonly realm: Realm,
    private readonly services: Services,
  ) {
    this.tokens = new AccessTokens(realm, services);
  }

  readonly middleware = async (
    context: KoaContextWithOIDC,
    next: () => Promise<void>,
  ): Promise<void> => {
    await next();
    const { askedJwt } = hookStateOf(context);
    if (context.oidc?.route === 'introspection') atLast(context, () => this.introspect(context));
    else if (askedJwt) atLast(context, () => this.revoke(applicationOf(context), askedJwt));
  };

  private async introspect(context: KoaContextWithOIDC): Promise<void> {
    if ((context.body as { active: boolean }).active) return;
    const [caller, { askedJwt }] = [applicationOf(context), hookStateOf(context)];
    const text = askedJwt ?? parameter(context, 'token') ?? '';
    const answer =
      askedJwt && !isJwtAccessToken(askedJwt)
        ? describeExchanged(this.realm, caller, askedJwt, this.services)
        : describeAccessToken(this.realm, caller, text, this.tokens);
    context.body = (await this.unlessRefused(caller, answer)) ?? { active: false };
  }

  /** RFC 7009, 2.2: a token that is not good, or not the caller's, gets the same answer. */
  private async revoke(caller: OidcApplication, jwt: string): Promise<void> {
    const revoke = await this.unlessRefused(caller, this.revocationOf(caller, jwt));
    await revoke?.();
  }

  private async revocationOf(
    { id }: OidcApplication,
    jwt: string,
  ): Promise<() => Promise<unknown>> {
    const { realm, services, tokens } = this;
    if (isJwtAccessToken(jwt)) {
      const record = await tokens.signed(jwt);
      if (record.clientId === id) return () => tokens.revokeJwt(record);
    } else {
      const entry = await services.presented.entryOf(realm, jwt);
      if (clientOf(entry) === id) return () => services.ledger.remove(realm, entry.id);
    }
    throw new Refusal('token_not_owned', `${id} cannot revoke a token that it did not get`);
  }

  /** The caller is told nothing, and the trace says why. What we could not judge is no verdict. */
  private async unlessRefused<T>(
    caller: OidcApplication,
    work: Promise<T>,
  ): Promise<T | undefined> {
    try {
      return await work;
    } catch (error) {
      if (!isVerdict(error)) throw error;
      const refusal =
        error.code === 'token_inactive'
          ? error
          : new Refusal('token_inactive', `${error.code}: ${error.detail}`);
      this.services.audit.refused(refusal, { realm: this.realm.id, application: caller.id });
      return undefined;
    }
  }
}

export function isVerdict(error: unknown): error is Refusal {
  return error instanceof Refusal && error.status < 500 && error.status !== 429;
}
