import type { AdfsClaim } from './syntax.js';

export const WS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/';
export const MICROSOFT = 'http://schemas.microsoft.com/';
export const MS = `${MICROSOFT}ws/2008/06/identity/claims/`;

export const LOCAL_AUTHORITY = 'LOCAL AUTHORITY';
export const AD_AUTHORITY = 'AD AUTHORITY';

export const STRING_VALUE = 'http://www.w3.org/2001/XMLSchema#string';
export const JSON_VALUE = 'http://www.w3.org/2001/XMLSchema#json';

export const PERMIT = `${MICROSOFT}authorization/claims/permit`;
export const DENY = `${MICROSOFT}authorization/claims/deny`;
export const AUTHENTICATION_METHOD = `${MS}authenticationmethod`;
export const MULTIPLE_AUTHN = `${MICROSOFT}claims/multipleauthn`;

/** A new claim inherits nothing. What it does not say has .NET's defaults. */
export function newClaim(given: Partial<AdfsClaim> & Pick<AdfsClaim, 'type'>): AdfsClaim {
  const { type, value = '', properties = {} } = given;
  const [issuer, valueType] = [given.issuer || LOCAL_AUTHORITY, given.valueType || STRING_VALUE];
  return {
    type,
    value,
    issuer,
    originalIssuer: given.originalIssuer || issuer,
    valueType,
    properties,
  };
}

/** Deny wins, and no permit is a refusal. Their values vary, and say nothing. */
export function permits(issued: readonly AdfsClaim[]): boolean {
  return issued.some(({ type }) => type === PERMIT) && !issued.some(({ type }) => type === DENY);
}

export function demandsMfa(issued: readonly AdfsClaim[]): boolean {
  return issued.some(
    ({ type, value }) => type === AUTHENTICATION_METHOD && value === MULTIPLE_AUTHN,
  );
}
