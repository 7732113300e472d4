import type { Request, RequestHandler } from 'express';
import { formOf, queryOf } from '../base/http/parameters.js';
import { findVisit, IN_REALM } from '../realms/visit.js';

const PASSIVE = /^\/adfs\/ls$/i;
const METADATA = /^\/FederationMetadata\/2007-06\/FederationMetadata\.xml$/i;

/** AD FS's path, and the realm's own for the same thing. The first that fits counts. */
const ALIASES: readonly (readonly [RegExp, string])[] = [
  [/^\/adfs\/services\/trust\/mex$/i, '/sts/mex'],
  [/^\/adfs\/services\/trust\//i, '/sts/trust/'],
  [/^\/adfs\/oauth2\//i, '/oidc/'],
  [/^\/adfs\/discovery\/keys$/i, '/oidc/jwks'],
  [/^\/adfs\/(?=userinfo$|\.well-known\/)/i, '/oidc/'],
];

/**
 * Leads a request at one of AD FS's paths to the endpoint that serves it. The visit keeps the path
 * that was really used, and a message that names its destination is held to that.
 */
export const followAdfsPaths: RequestHandler = async (request, _response, next) => {
  const visit = findVisit(request);
  const own = visit?.realm.addresses && (await ownPathFor(visit.path.replace(/\/$/, ''), request));
  if (own) request.url = IN_REALM + own + request.url.replace(/^[^?]*/, '');
  next();
};

async function ownPathFor(path: string, request: Request): Promise<string | undefined> {
  if (PASSIVE.test(path)) return (await holdsSaml(request)) ? '/saml' : '/federation';
  if (METADATA.test(path)) return queryOf(request).get('protocol') ? undefined : '/adfs/metadata';
  const alias = ALIASES.find(([pattern]) => pattern.test(path));
  return alias && path.toLowerCase().replace(...alias);
}

async function holdsSaml(request: Request): Promise<boolean> {
  const message = request.method === 'POST' ? await formOf(request) : queryOf(request);
  return Boolean(message.asSent('SAMLRequest') ?? message.asSent('SAMLResponse'));
}
