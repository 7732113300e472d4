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

export const NAME_ID = `${WS}claims/nameidentifier`;
export const ISSUER_ID = `${MS}issuerid`;
export const AUTHENTICATION_INSTANT = `${MS}authenticationinstant`;

export const WINDOWS_ACCOUNT_NAME = `${MS}windowsaccountname`;
export const PRIMARY_SID = `${MS}primarysid`;
export const PRIMARY_GROUP_SID = `${MS}primarygroupsid`;
export const GROUP_SID = `${MS}groupsid`;
/** An account from Active Directory has these among its claims. */
export const WINDOWS_TYPES = [WINDOWS_ACCOUNT_NAME, PRIMARY_SID, PRIMARY_GROUP_SID, GROUP_SID];

const REQUEST = `${MICROSOFT}2012/01/requestcontext/claims/`;

/** What the broker itself says of a sign-in. No account and no trusted IdP can. */
export const SUPPLIED = {
  method: AUTHENTICATION_METHOD,
  instant: AUTHENTICATION_INSTANT,
  methods: `${MICROSOFT}claims/authnmethodsreferences`,
  isInside: `${MICROSOFT}ws/2012/01/insidecorporatenetwork`,
  proxy: `${REQUEST}x-ms-proxy`,
  address: `${REQUEST}x-ms-client-ip`,
  forwardedAddress: `${REQUEST}x-ms-forwarded-client-ip`,
  userAgent: `${REQUEST}x-ms-client-user-agent`,
  program: `${REQUEST}x-ms-client-application`,
  path: `${REQUEST}x-ms-endpoint-absolute-path`,
  application: `${REQUEST}relyingpartytrustid`,
  isRegisteredDevice: `${MICROSOFT}2012/01/devicecontext/claims/isregistereduser`,
} as const;

export const SUPPLIED_TYPES: readonly string[] = Object.values(SUPPLIED);

/** What AD FS would know, and we do not. */
export function isNeverSupplied(type: string): boolean {
  const kinds =
    /\/(devicecontext|certificatecontext|requestcontext)\/|\/(windowsdevice\w+|proxytrustid|passwordexpiration\w+)$/;
  return type.startsWith(MICROSOFT) && kinds.test(type) && !SUPPLIED_TYPES.includes(type);
}

/** The short names of AD FS's claim descriptions. In a JWT, any other claim goes under its type. */
export const JWT_NAMES: ReadonlyMap<string, string> = new Map([
  [`${WS}claims/emailaddress`, 'email'],
  [`${WS}claims/givenname`, 'given_name'],
  [`${WS}claims/surname`, 'family_name'],
  [`${WS}claims/name`, 'unique_name'],
  [`${WS}claims/upn`, 'upn'],
  [`${WS}claims/privatepersonalidentifier`, 'ppid'],
  ['http://schemas.xmlsoap.org/claims/CommonName', 'commonname'],
  ['http://schemas.xmlsoap.org/claims/Group', 'group'],
  [`${MS}role`, 'role'],
  [`${MICROSOFT}identity/claims/scope`, 'scp'],
  [WINDOWS_ACCOUNT_NAME, 'winaccountname'],
  [PRIMARY_SID, 'primarysid'],
  [PRIMARY_GROUP_SID, 'primarygroupsid'],
  [GROUP_SID, 'groupsid'],
  [SUPPLIED.isInside, 'insidecorpnetwork'],
]);
