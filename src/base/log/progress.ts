/** Whose word a sign-in is waiting on: the application's, the user's, a trusted IdP's, or the realm's rules'. */
export type Stage = 'request' | 'credentials' | 'trustedIdp' | 'release';

/** How far a request has brought its sign-in. Unlike its steps, this is known with traces off too. */
export interface Progress {
  stage?: Stage;
  /** `local`, or the id of a trusted IdP that the realm knows. */
  source?: string;
  /** Whom that IdP has named, under a signature that holds. */
  named?: string;
  /** The peer's setting that is being applied. */
  setting?: string;
  isPassive?: boolean;
  /** The log's next event ends the sign-in well. */
  isComplete?: boolean;
}
