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
  /** Absent for a local user, whose claims are looked up each time a token is issued. */
  readonly claims?: Claims;
  /** For a local user: tells which password the realm's files gave them when they signed in. */
  readonly passwordStamp?: string;
  readonly authentication: Authentication;
  /** The client certificate that the user signed in with, in base64. */
  readonly certificate?: string;
}

export interface Authentication {
  /** A name from `methods.ts`, or a trusted IdP's own name for a method that is not there. */
  readonly method: string;
  /** The method that came before a one-time code, where the user entered one here. */
  readonly firstFactor?: string;
  readonly time: number;
  /** The trusted IdP did not say when; `time` is when it vouched for the user. */
  readonly timeUnknown?: boolean;
}
