import type { X509Certificate } from 'node:crypto';
import { mismatch, Refusal } from '../base/errors/refusal.js';
import type { Identity } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import { applicationHolder, holderKey, userHolder } from '../standing/holder.js';
import type { Entry, Principal, Standing } from '../sts/ledger.js';

/** A program that has proved who it is. */
export interface Caller {
  readonly party: Principal;
  /** Absent for an application, which can only exchange users' tokens. */
  readonly identity?: Identity;
  /** Where it proved itself by a token: the end of all that may come of that token. */
  readonly endsAt?: number;
  /** A certificate whose key it has shown that it holds. */
  readonly certificate?: X509Certificate;
}

export function userCaller(
  identity: Identity,
  more: Pick<Caller, 'endsAt' | 'certificate'> = {},
): Caller {
  return { party: { user: identity.subject }, identity, ...more };
}

/**
 * The caller whom a token names. An application's token is no credential, or that application
 * could get tokens for all others. `isKeyProved` is the front's word that it checked the proof key.
 */
export function tokenCaller(standing: Standing | Entry, isKeyProved = false): Caller {
  if (standing.applicationId !== undefined)
    throw new Refusal(
      'audience_mismatch',
      `the token is for ${standing.applicationId}, not for the realm`,
    );
  if (standing.key && !isKeyProved)
    throw new Refusal('confirmation_unsupported', "the token's key was not proved");
  return userCaller(standing.identity, { endsAt: standing.endsAt });
}

export const nameOf = (party: Principal): string =>
  'user' in party ? party.user : party.application;

function keyOf(party: Principal): string {
  return holderKey('user' in party ? userHolder(party.user) : applicationHolder(party.application));
}

export function checkDelegate(application: Application | undefined, party: Principal): void {
  if (application?.delegates.some((delegate) => keyOf(delegate) === keyOf(party))) return;
  throw new Refusal(
    'delegation_refused',
    `${keyOf(party)} is not among the delegates of ${application?.id ?? 'the realm'}`,
  );
}

/**
 * A token's id is no secret, so it stands for the token only with the caller that the token was
 * issued to, and only after a sign-in that is as strong as the one behind the token.
 */
export function checkHolder(
  { methods }: Realm,
  { party, identity }: Caller,
  token: Standing,
): void {
  const { delegation } = token;
  const holder = delegation?.delegate ?? { user: token.identity.subject };
  if (keyOf(holder) !== keyOf(party))
    throw new Refusal('token_not_owned', `the token was not issued to ${keyOf(party)}`);
  const needed = (delegation ? delegation.identity : token.identity)?.authentication.method;
  const shown = identity?.authentication.method;
  if (needed && methods.levelOf(shown ?? '') < methods.levelOf(needed))
    throw mismatch('method_unmet', 'weakest method', needed, shown);
}

/** A token belongs to its user, and to the delegate that it was issued to. */
export function checkOwner({ party }: Caller, { identity, delegation }: Standing): void {
  const owners = [{ user: identity.subject }, delegation?.delegate];
  if (owners.some((owner) => owner && keyOf(owner) === keyOf(party))) return;
  throw new Refusal(
    'token_not_owned',
    `${keyOf(party)} does not own the token of ${identity.subject}`,
  );
}
