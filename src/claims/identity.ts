import { type Caller, currentCaller } from '../base/log/request-context.js';
import type { Claims } from './claims.js';

/** The source of users who sign in at the realm itself. No trusted IdP may have this id. */
export const LOCAL = 'local';

/** Who a user is and how they proved it, whatever protocol told us. */
export interface Identity {
  /** A local user's username, or `<trusted IdP's id>:<its subject>`. */
  readonly subject: string;
  /** Where the user signed in: `LOCAL`, or the id of a trusted IdP. */
  readonly source: string;
  /** Who stood behind that trusted IdP's id at the time. An id can be given to another. */
  readonly provider?: string;
  /** When the realm took the user's proof. Read it through `sinceOf`. */
  readonly since?: number;
  /** What the trusted IdP said, so that today's settings can judge it again. */
  readonly vouching?: Vouching;
  /** As they were taken at sign-in. Absent for a local user, whose claims are looked up each time a token is issued. */
  readonly claims?: Claims;
  /** Of the addresses in `claims`, those that the trusted IdP said it had verified. */
  readonly verifiedEmails?: readonly string[];
  /** For a local user: the account's id and password stamp when they signed in. */
  readonly accountId?: string;
  readonly passwordStamp?: string;
  /** By factor: the stamp of the enrolment that the user's proof was checked against. */
  readonly enrolmentStamps?: Readonly<Record<string, string>>;
  readonly authentication: Authentication;
  /** The client certificate that the user signed in with, in base64. */
  readonly certificate?: string;
  /** The fingerprint of the user's own certificate, where that was the proof. */
  readonly pinnedCertificate?: string;
  /** The principals in the Kerberos ticket that the user signed in with. */
  readonly ticket?: { readonly client: string; readonly service: string };
  /** The trusted IdP gives this user another subject at each sign-in. */
  readonly isTransient?: boolean;
  /** What the trusted IdP allows of our own tokens about this user. */
  readonly proxyRestriction?: ProxyRestriction;
  /** Where the user was when she was last let in, for an application whose rules may ask. */
  readonly whereabouts?: Whereabouts;
}

/** With no address, the user counts as outside every network. */
export interface Whereabouts extends Partial<Caller> {
  readonly isBrowser?: boolean;
  /** The protocol of the request, where the token is for another application than the one that asked. */
  readonly askedIn?: string;
}

/** The user, as the one whose browser has sent the request in hand. */
export function inBrowser(identity: Identity): Identity {
  return { ...identity, whereabouts: { ...currentCaller(), isBrowser: true } };
}

/** The user, where another party has sent the request in hand. Its address is not hers. */
export function broughtByAnother(identity: Identity): Identity {
  return { ...identity, whereabouts: identity.whereabouts ?? {} };
}

/** Of a trusted IdP's statement, no more than the realm's settings read at the time. */
export interface Vouching {
  /** Of its token, where the IdP's settings name no entity id. */
  readonly issuer?: string;
  readonly subject: string;
  /** Each claim's values; or that they are in the identity's `claims`; or that they were not kept. */
  readonly claims: Readonly<Record<string, readonly string[] | 'taken' | 'unread'>>;
  readonly act: { readonly method?: string; readonly wireMethod?: string };
  /** With identity federation: the name by which the account was found. */
  readonly username?: string;
}

/** Release 0.1 did not store it. The time of authentication is never later. */
export function sinceOf({ since, authentication }: Identity): number {
  return since ?? authentication.time;
}

/** SAML core 2.5.1.6: limits on the tokens that are issued on the strength of another. */
export interface ProxyRestriction {
  /** How many more may follow, one from the other. */
  readonly count?: number;
  /** Whom they may be for. Empty: anyone. */
  readonly audiences: readonly string[];
}

export interface Authentication {
  /** A name from `methods.ts`, or a trusted IdP's own name for a method that is not there. */
  readonly method: string;
  /** What the user showed at the realm itself, in order. Read it through `factorsOf`. */
  readonly factors?: readonly string[];
  /** Release 0.1 stored this instead, and only where a one-time code followed. */
  readonly firstFactor?: string;
  readonly time: number;
  /** The trusted IdP did not say when; `time` is when it vouched for the user. */
  readonly timeUnknown?: boolean;
  /** The IdPs that vouched for the user, in order. The realm's trusted IdP is the last. */
  readonly authorities?: readonly string[];
  /** When the trusted IdP wants the sessions that rest on its word to end. */
  readonly sessionEndsAt?: number;
}

/** RFC 8176's name for a one-time code. */
export const OTP = 'otp';

/** A recovery code, for which RFC 8176 has no name of its own. */
export const RECOVERY = 'recovery';

/** The first factor is a method's name. One that can only follow another has its name in RFC 8176. */
export function factorsOf({
  method,
  factors,
  firstFactor,
}: Omit<Authentication, 'time'>): readonly string[] {
  return factors ?? (firstFactor ? [firstFactor, OTP] : [method]);
}
