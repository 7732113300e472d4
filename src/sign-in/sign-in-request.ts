import type { MessageKey } from '../base/languages/messages.js';

/** What an application asks of a sign-in. */
export interface Demands {
  /** The user must have proved who they are at most this long ago. */
  readonly maxAge?: number;
  /** The user may be shown nothing. */
  readonly passive?: boolean;
  /** Any one of these methods will do. */
  readonly methods?: readonly string[];
  /** So will one of these at the realm itself, with a second factor after it. The flow sets it. */
  readonly withSecond?: readonly string[];
  /** The factors that count as that second one. The flow adds those whose methods will do. */
  readonly seconds?: readonly string[];
  /** The realm itself shows the form of this method before it tries another. The flow sets it. */
  readonly preferred?: string;
  readonly proxying?: Proxying;
}

/** What an application says about passing its request on to a trusted IdP. */
export interface Proxying {
  /** How many more times it may be passed on. */
  readonly count?: number;
  /** The IdPs that the application would have answer, which may lie beyond those of the realm. */
  readonly idps: readonly string[];
  /** Those on whose behalf the realm is asked. The application is the last. */
  readonly requesters: readonly string[];
}

/** A request in any protocol, once its adapter has checked it. Plain JSON. */
export interface SignInRequest<Reply = unknown> {
  /** Absent when the user signs in to the realm's own pages. */
  readonly application?: {
    readonly id: string;
    readonly protocol: string;
    /** What the adapter needs in order to answer. The flow never looks inside. */
    readonly reply: Reply;
    /** The address that will be answered, where the user must be told of it. */
    readonly destination?: string;
    /** The sign-in started here, so the application is told of no refusal. */
    readonly isUnasked?: boolean;
  };
  /** With no application: where in the realm the sign-in ends. Never taken from a request. */
  readonly returnPath?: string;
  /** With no application: tells the user why she is asked. */
  readonly lead?: MessageKey;
  readonly demands: Demands;
  /** A trusted IdP's id or entity id, or `local`. */
  readonly homeRealm?: string;
  readonly loginHint?: string;
  /** The languages that the application would have the pages in, the best first. */
  readonly languages?: readonly string[];
  /** The user wants to pick another account. */
  readonly chooseAgain?: boolean;
  /** And she has said so here, so a trusted IdP's session must not bring the same one back. */
  readonly isForAnother?: boolean;
  /** The source that the user has already picked. Unlike `homeRealm`, it rules out no other. */
  readonly picked?: string;
  /** Where the application is set to ask for consent, ask even if it was given before. */
  readonly consentAgain?: boolean;
  /** The sign-in is for another device, which shows this. The user is then always asked for a yes. */
  readonly codeOnDevice?: string;
  /** A page of the realm that says what became of it, where the answer does not pass through the browser. */
  readonly outcomePath?: string;
  /** Of the claims that the application may have, it wants only these. */
  readonly wantedClaims?: readonly string[];
  /** For the trace: what the application asked for, and may not have. */
  readonly declined?: readonly string[];
  /** For the trace: how the request came, where that is worth telling. */
  readonly cameAs?: readonly string[];
  /** What the application wants beyond its claims: `OFFLINE`, and its scopes. */
  readonly permissions?: readonly string[];
}
