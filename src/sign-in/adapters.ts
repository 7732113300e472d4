import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import type { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import type { Parameters } from '../base/http/parameters.js';
import type { Document } from '../base/xml/parse.js';
import type { Trust } from '../base/xml/verify.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import type { Memo } from '../sessions/memo.js';
import type { Session } from '../sessions/session.js';
import type { VerifiedStatement } from '../sts/incoming-gate.js';
import type { Release } from '../sts/outgoing-gate.js';
import type { Presentation } from '../sts/token-checks.js';
import type { Demands } from './sign-in-request.js';

/** A protocol's side toward applications. */
export interface ApplicationAdapter<A extends Application = Application, Reply = unknown> {
  readonly protocol: string;
  /** Makes the token, and the answer that carries it to the application. */
  deliver(release: Release<A>, reply: Reply, session: Session): Promise<Delivery>;
  /** Says no in the protocol's own way. Nothing means that it has no way to say this. */
  refuse(realm: Realm, application: A, reply: Reply, refusal: Refusal): Promise<Answer | undefined>;
  /** Refuses if the application no longer waits for this answer, so that the user is not asked in vain. */
  checkAwaited?(realm: Realm, application: A, reply: Reply): Promise<void>;
  /** The address that tokens go to, unless a request names another. */
  replyUrl(realm: Realm, application: A): Promise<string | undefined>;
  /** How to sign a user in unasked: by a reply, or at an address where the application will ask. */
  launch(
    realm: Realm,
    application: A,
    link: Parameters,
  ): Promise<{ reply: Reply } | { url: string }>;
  /** The realm, described as an IdP. */
  metadata?(realm: Realm): Promise<Answer>;
}

export interface Delivery {
  readonly answer: Answer;
  readonly memo: Memo;
  /** The answer holds no token, only the means to fetch one. */
  readonly isCodeOnly?: boolean;
  /** Hands over what does not travel in the answer. It is called last, and may still refuse. */
  readonly commit?: () => Promise<void>;
}

/** A protocol's side toward trusted IdPs. */
export interface TrustedIdpAdapter<I extends TrustedIdp = TrustedIdp, Pending = unknown> {
  readonly protocol: string;
  /** The demands that the protocol can pass on. A login that makes another is refused. */
  readonly conveys: readonly ('passive' | 'maxAge')[];
  /** Sends the user to the IdP. */
  start(realm: Realm, idp: I, request: UpstreamRequest): Promise<Departure<Pending>>;
  /** Whether a message at the callback address is about signing out. */
  isSignOut?(message: Parameters): boolean;
  /** The `state` that a reply carries. */
  stateOf(reply: Parameters): string | undefined;
  /** Checks the reply, and throws `idp_refused` or `login_required` if the IdP said no. */
  finish(
    realm: Realm,
    idp: I,
    reply: Parameters,
    pending: Pending,
    request: Request,
  ): Promise<Vouched>;
  /** Checks a reply that answers no request, if the IdP is allowed to send such. */
  unsolicited?(realm: Realm, idp: I, reply: Parameters): Promise<Vouched>;
  /** Checks a token of this IdP that a program brought to the STS. */
  presented?(
    realm: Realm,
    idp: I,
    token: Document | string,
    presentation: Presentation,
  ): Promise<VerifiedStatement>;
  /** Whose signature counts as this IdP's. Absent where the protocol has no token. */
  trust?(realm: Realm, idp: I): Promise<Trust>;
  /** The realm, described as this IdP's client. */
  metadata?(realm: Realm, idp: I): Promise<Answer>;
}

export interface Departure<Pending> {
  readonly answer: Answer;
  /** Plain JSON, which comes back in `finish`. */
  readonly pending: Pending;
  /** Where the reply will carry a state of the adapter's making, and not the one that it was given. */
  readonly state?: string;
}

export interface UpstreamRequest {
  /** The browser's. */
  readonly request: Request;
  readonly state: string;
  readonly demands: Demands;
  readonly loginHint?: string;
}

export interface Vouched {
  readonly statement: VerifiedStatement;
  readonly memo?: Memo;
}

export class Registry<Adapter extends { readonly protocol: string }> {
  private readonly adapters = new Map<string, Adapter>();

  register(adapter: Adapter): void {
    this.adapters.set(adapter.protocol, adapter);
  }

  get all(): Adapter[] {
    return [...this.adapters.values()];
  }

  find({ protocol }: { readonly protocol: string }): Adapter | undefined {
    return this.adapters.get(protocol);
  }

  of({ protocol }: { readonly protocol: string }): Adapter {
    const adapter = this.adapters.get(protocol);
    if (!adapter) throw new Error(`no adapter is registered for the protocol ${protocol}`);
    return adapter;
  }
}

/** Each protocol's module puts its adapters here. */
@Injectable()
export class Adapters {
  readonly applications = new Registry<ApplicationAdapter>();
  readonly trustedIdps = new Registry<TrustedIdpAdapter>();
}
