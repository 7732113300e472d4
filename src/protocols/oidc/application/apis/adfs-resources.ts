import type { KoaContextWithOIDC } from 'oidc-provider';
import { identifierMeant } from '../../../../realms/identifiers.js';
import type { OidcApplication } from '../../settings.js';
import { ownScopes } from '../asked-claims/scope-claims.js';
import { GRANT_TYPES } from '../clients.js';
import { replaceScopes } from '../library-internals.js';
import { scopesAsSent } from '../requests/arrival.js';

/** What AD FS takes for the resource where none is named. */
const USERINFO = 'urn:microsoft:userinfo';
/** AD FS makes an audience so of an identifier that is no URI. */
const NO_URI = 'microsoft:identityserver:';
const ALL_SCOPES = '.default';

interface Named {
  readonly resource?: string;
  readonly scopes: readonly string[];
}

/**
 * Puts AD FS's ways of naming an API into RFC 8707's words. It grants nothing: what matches none of
 * the client's own `apis` is passed on, for the provider to refuse.
 */
export function readAdfsResources(context: KoaContextWithOIDC, client: OidcApplication): void {
  const { params } = context.oidc;
  // A repeated scope is the provider's to refuse. In an exchange, `resource` names an audience of the STS.
  if (!params || Array.isArray(params.scope) || params.grant_type === GRANT_TYPES.token_exchange)
    return;
  const named = [...context.oidc.requestParamScopes].map((word) => readScope(client, word));
  const sent = [(params.resource ?? []) as string | string[]]
    .flat()
    .map((one) => audienceMeant(client, one));
  const resources = new Set([...sent, ...named.flatMap(({ resource }) => resource ?? [])]);
  resources.delete(USERINFO);
  params.resource = resources.size > 1 ? [...resources] : [...resources][0];
  replaceScopes(context, [...new Set(named.flatMap(({ scopes }) => scopes))]);
}

/** MSAL files a token under the scopes of the answer, and looks for it under those that it asks for. */
export function scopesAsSpelt(
  context: KoaContextWithOIDC,
  client: OidcApplication,
  granted: readonly string[],
): string[] {
  const spelt = scopesAsSent(context).filter((word) => {
    const { resource, scopes } = readScope(client, word);
    return resource && scopes.every((scope) => granted.includes(scope));
  });
  return [...new Set([...granted, ...spelt])];
}

/** `<resource>/<scope>`, unless the client has a scope of just this name. */
function readScope(client: OidcApplication, word: string): Named {
  const known = [...ownScopes(client), ...client.apis.flatMap(({ scopes }) => scopes)];
  const slash = word.lastIndexOf('/');
  if (slash < 1 || known.includes(word)) return { scopes: [word] };
  const [resource, scope] = [audienceMeant(client, word.slice(0, slash)), word.slice(slash + 1)];
  const api = client.apis.find(({ audience }) => audience === resource);
  return { resource, scopes: scope === ALL_SCOPES ? (api?.scopes ?? []) : [scope] };
}

function audienceMeant({ id, apis }: OidcApplication, resource: string): string {
  const name = URL.canParse(resource) ? resource : NO_URI + resource;
  const [first, ...identifiers] = apis.map(({ audience }) => audience);
  return (
    (first && identifierMeant({ addresses: 'adfs' }, { id, identifiers }, first, name)) ?? name
  );
}
