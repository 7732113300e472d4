import { type Claims, valuesOf } from '../claims/claims.js';
import type { Vouching } from '../claims/identity.js';
import { type MethodStyle, UNSPECIFIED } from '../claims/methods.js';
import { shortName } from '../claims/names.js';
import type { Realm } from '../realms/realm.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';

/** A trusted IdP's own names for a method. */
export function ownNames({ methods = {} }: TrustedIdp, method: string): string[] {
  return Object.entries(methods).flatMap(([ours, own]) => (ours === method ? own : []));
}

/** The name by which a trusted IdP is asked for a method. */
export function methodAt(
  realm: Realm,
  idp: TrustedIdp,
  method: string,
  style: MethodStyle,
): string {
  return ownNames(idp, method)[0] ?? realm.methods.onWire({ method }, style);
}

/** A method goes unsaid beside the one that it is a kind of, for many IdPs refuse a name that they do not know. */
export function methodsFor(
  { methods }: Realm,
  idp: TrustedIdp,
  demanded: readonly string[],
): string[] {
  return demanded.filter(
    (method) =>
      !demanded.includes(methods.kindOf(method) ?? '') || ownNames(idp, method).length > 0,
  );
}

/** Our name for the strongest method that a trusted IdP reports, for a sign-in or in its `methodClaim`. */
export function methodFrom(
  realm: Realm,
  idp: TrustedIdp,
  act: Vouching['act'],
  claims: Claims,
): string {
  const { methods } = realm;
  const listed = idp.methodClaim ? valuesOf(claims, shortName(idp.methodClaim)) : [];
  return listed
    .map((name) => ownMethod(idp, name) ?? methods.named(name))
    .reduce(
      (strongest, one) => (methods.levelOf(one) > methods.levelOf(strongest) ? one : strongest),
      methodOfAct(realm, idp, act),
    );
}

/** The IdP's own names come before the realm's. */
function methodOfAct(
  { methods }: Realm,
  idp: TrustedIdp,
  { method, wireMethod }: Vouching['act'],
): string {
  const own = wireMethod && ownMethod(idp, wireMethod);
  if (own) return own;
  const named = wireMethod && methods.named(wireMethod);
  const said = named && methods.has(named) ? named : method;
  return said && said !== UNSPECIFIED ? said : methods.named(idp.method ?? UNSPECIFIED);
}

function ownMethod({ methods = {} }: TrustedIdp, name: string): string | undefined {
  return Object.entries(methods).find(([, own]) => [own].flat().includes(name))?.[0];
}
