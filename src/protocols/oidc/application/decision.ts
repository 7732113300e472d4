import type { Request, Response } from 'express';
import type { Refusal } from '../../../base/errors/refusal.js';
import { Answer } from '../../../base/http/answer.js';
import type { Session } from '../../../sessions/session.js';
import type { Release } from '../../../sts/outgoing-gate.js';
import type { OidcApplication } from '../settings.js';
import type { ReleasesToApis } from './apis/api-releases.js';
import { type Arrival, hookStateOf } from './hook-state.js';

/** Has the provider answer a request as if it had come to this path below the issuer. */
export type Dispatch = (request: Request, response: Response, path: string) => Promise<void>;

export interface OidcReply {
  /** The authorization request, as a plain query. */
  readonly query: string;
  readonly arrival?: Arrival;
  readonly askedSubject?: string;
  /** Of the APIs that tokens are asked for. */
  readonly audiences?: readonly string[];
  /** The `acr` must be one of these. */
  readonly essentialMethods?: readonly string[];
}

export interface Approval {
  readonly release: Release<OidcApplication>;
  readonly session: Session;
  readonly apis?: ReleasesToApis;
}

/**
 * The flow's last word on an authorization request. Only oidc-provider can put it on the wire:
 * at once if it is still handling that request, and otherwise by being given the request again.
 */
export class Decision extends Answer {
  constructor(
    readonly outcome: Approval | { readonly refusal: Refusal },
    { query, arrival }: OidcReply,
    dispatch: Dispatch,
  ) {
    super((response: Response) => {
      const { req } = response;
      Object.assign(hookStateOf({ req }), { decision: this, arrival, scopeInObject: undefined });
      req.method = 'GET';
      void dispatch(req, response, `/authorize?${query}`);
    });
  }
}
