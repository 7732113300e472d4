import type { ParsedUrlQuery } from 'node:querystring';
import type { KoaContextWithOIDC } from 'oidc-provider';
import type { Refusal } from '../../../base/errors/refusal.js';
import type { Answer } from '../../../base/http/answer.js';
import { PerRequest } from '../../../base/http/per-request.js';
import type { Release } from '../../../sts/outgoing-gate.js';
import type { OidcApplication } from '../settings.js';
import type { ReleasesToApis } from './apis/api-releases.js';
import type { NamedClaims } from './asked-claims/asked-part.js';

/** How an authorization request came, if not as a plain query. */
export interface Arrival {
  /** Under which it was pushed. */
  readonly pushedId?: string;
  readonly isSigned?: boolean;
}

/** What our hooks into oidc-provider tell each other during one request. */
export interface HookState {
  /** The client that the request names, enabled or not. */
  application?: OidcApplication;
  /** The secret in Basic authentication, with no form encoding undone. */
  secretAsSent?: string;
  /** The JWT by which the client means to prove who it is. Not yet checked in any way. */
  assertion?: string;
  /** The JWT that the client wants introspected or revoked. Not yet checked in any way. */
  askedJwt?: string;
  /** The id in Basic authentication that has no secret. */
  publicClientId?: string;
  /** A form that is too large for the provider to read, or why we could not either. */
  form?: ParsedUrlQuery | Refusal;
  /** How the sign-in flow has already decided this authorization request. */
  decision?: Answer;
  arrival?: Arrival;
  /** The `scope` of a pushed request or a request object. */
  scopeInObject?: string;
  release?: Release<OidcApplication>;
  apis?: ReleasesToApis;
  named?: NamedClaims;
  /** The refresh token that is giving way to a successor. */
  rotated?: string;
  lastSteps?: (() => Promise<void> | void)[];
  /** To be sent in the place of the provider's own answer. */
  answer?: Answer;
  /** As it was logged, where the provider has refused the request. */
  refusal?: Refusal;
  /** Something of ours failed inside the provider. */
  failure?: Refusal;
}

const states = new PerRequest<HookState>();

export function hookStateOf({ req }: Pick<KoaContextWithOIDC, 'req'>): HookState {
  return states.get(req) ?? states.set(req, {});
}

/** The settings of the client that the provider has found for this request. */
export function applicationOf(context: KoaContextWithOIDC): OidcApplication {
  const { application } = hookStateOf(context);
  if (application && application.id === context.oidc.client?.clientId) return application;
  throw new Error("the request's client is not the application that was looked up");
}
