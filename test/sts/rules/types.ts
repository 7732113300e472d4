export const WS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/';
export const M = 'http://schemas.microsoft.com/';
export const MS = `${M}ws/2008/06/identity/claims/`;
export const EMAIL = `${WS}claims/emailaddress`;
export const INSIDE = `${M}ws/2012/01/insidecorporatenetwork`;
export const REQUEST = `${M}2012/01/requestcontext/claims/`;

export const PERMIT = `issue(Type = "${M}authorization/claims/permit", Value = "true");`;
export const DENY = `issue(Type = "${M}authorization/claims/deny", Value = "true");`;
export const DEMAND_MFA = `issue(Type = "${MS}authenticationmethod", Value = "${M}claims/multipleauthn");`;
