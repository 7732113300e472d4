import { mismatch, Refusal } from '../base/errors/refusal.js';
import { type Identity, LOCAL, sinceOf } from '../claims/identity.js';
import { isMultiFactor, PASSWORD } from '../claims/methods.js';
import type { AccountHead } from '../directory/account.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';

/** The method that an application needs, if this sign-in falls short of it. */
function missingMethod(
  { methods }: Realm,
  { minimumMethod }: Application,
  { authentication }: Identity,
): string | undefined {
  return minimumMethod && methods.levelOf(authentication.method) < methods.levelOf(minimumMethod)
    ? minimumMethod
    : undefined;
}

export function isOfLevel(realm: Realm, application: Application, identity: Identity): boolean {
  return missingMethod(realm, application, identity) === undefined;
}

export function checkLevel(realm: Realm, application: Application, identity: Identity): void {
  const missing = missingMethod(realm, application, identity);
  if (missing)
    throw mismatch('method_unmet', 'weakest method', missing, identity.authentication.method);
}

/** The user as they would be after a step-up. For asking what would happen, never for a token. */
export function steppedUp(realm: Realm, application: Application, identity: Identity): Identity {
  const method = missingMethod(realm, application, identity);
  return method
    ? { ...identity, authentication: { ...identity.authentication, method } }
    : identity;
}

/**
 * The user is set to show a second factor at every sign-in here, or has since guarded her password
 * with one herself; and she has shown none.
 */
export function owesSecondFactor(account: AccountHead, identity: Identity): boolean {
  const { method } = identity.authentication;
  if (identity.source !== LOCAL || isMultiFactor(method)) return false;
  const { needsSecondFactor, guardedSince = Infinity } = account;
  return needsSecondFactor || (method === PASSWORD && guardedSince <= sinceOf(identity));
}

export function checkSecondFactor(account: AccountHead, identity: Identity): void {
  if (!owesSecondFactor(account, identity)) return;
  const detail = account.needsSecondFactor
    ? `requireTotp applies to ${identity.subject}, who gave no code`
    : `${identity.subject} has set up a second factor, and gave only a password`;
  throw new Refusal('method_unmet', detail);
}
