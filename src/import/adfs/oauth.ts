import { replyUrl } from '../../protocols/oidc/application/reply-urls.js';
import { STANDARD_SCOPES } from '../../protocols/oidc/application/asked-claims/scope-claims.js';
import type { Settings } from '../draft.js';
import { Variable } from '../realm-yaml.js';
import { carryRules } from './access.js';
import { carrySources, type Context } from './context.js';
import type { Exported } from './read/exported.js';
import { type Inputs, reading } from './read/inputs.js';
import { TrustDraft } from './trust-draft.js';

const EVERY_CLIENT = ['*', 'AllRegisteredClients'];
/** AD FS's own resources, which no export lists. */
const BUILT_IN = /^urn:microsoft:userinfo$|\/identityserver\/selfscope$/;

/** A web API, or a relying-party trust, that a client may get tokens for. */
interface Resource {
  readonly trust: Exported;
  readonly audiences: readonly string[];
  readonly scopes: readonly string[];
}

export const clientIdOf = (client: Exported): string | undefined =>
  client.texts('Identifier')[0] ?? client.text('ClientId');

/** AD FS keeps rules with each API, and we with the client. So its APIs must agree on them. */
export function draftClient(client: Exported, inputs: Inputs, context: Context): TrustDraft {
  const id = clientIdOf(client);
  if (!id) throw new Error('it has no Identifier; export all its properties');
  const draft = context.names.draftFor('OAuth client', client, id);
  if (!isEnabled(client, inputs)) {
    draft.settings.enabled = false;
    draft.remark('it is disabled, as it was in AD FS');
  }
  const resources = resourcesOf(draft, id, inputs);
  carryResources(draft, resources, inputs, context);
  const isUsable = (address: string): boolean => replyUrl.safeParse(address).success;
  const replyUrls = client.texts('RedirectUri').filter((one) => draft.accepts(one, isUsable));
  const proof = proofOf(draft, client);
  const { accessRules, mfaRules, minimumMethod } = draft.settings;
  // No user's policy can judge a client's token about itself.
  const isGuarded = draft.isHeld || Boolean(accessRules ?? mfaRules ?? minimumMethod);
  if (proof && isGuarded)
    draft.remark('if it may get tokens in its own name, add client_credentials to its grants');
  const apis = resources.flatMap(({ audiences, scopes }) =>
    audiences.map((one) => ({ audience: audienceOf(one), scopes })),
  );
  const grants = [
    ...(replyUrls.length > 0 ? ['authorization_code', 'refresh_token'] : []),
    ...(proof && !isGuarded ? ['client_credentials'] : []),
  ];
  draft.peers.push({
    id,
    protocol: 'oidc',
    name: client.text('Name'),
    ...proof,
    replyUrls,
    frontchannelLogoutUrl: client.texts('LogoutUri').find((one) => draft.accepts(one)),
    postLogoutUrls: replyUrls.length > 0 ? replyUrls : undefined,
    grants: grants.length > 0 ? grants : undefined,
    apis: apis.length > 0 ? apis : undefined,
  });
  return draft;
}

/** AD FS's own name, in a token, for an identifier that is no URI. */
const audienceOf = (identifier: string): string =>
  URL.canParse(identifier) ? identifier : `microsoft:identityserver:${identifier}`;

function isEnabled(application: Exported, { group }: Inputs): boolean {
  const name = application.text('ApplicationGroupIdentifier');
  const own = group.filter((one) => name && one.text('ApplicationGroupIdentifier') === name);
  return [application, ...own].every((one) => one.flag('Enabled') !== false);
}

function resourcesOf(draft: TrustDraft, id: string, inputs: Inputs): Resource[] {
  if (inputs.permission.length === 0)
    draft.hold(
      'nothing says which APIs and policy are its own; import again with the output of Get-AdfsApplicationPermission and Get-AdfsWebApiApplication',
    );
  const scopes = new Map<Exported, string[]>();
  for (const permission of inputs.permission) {
    const holder = permission.text('ClientRoleIdentifier') ?? '';
    if (holder.toLowerCase() !== id.toLowerCase() && !EVERY_CLIENT.includes(holder)) continue;
    const audience = permission.text('ServerRoleIdentifier') ?? '';
    const trust = [...inputs.webApi, ...inputs.relyingParty].find((one) =>
      reading(one, () => one.texts('Identifier').includes(audience)),
    );
    const own = permission.texts('ScopeNames').filter((one) => !STANDARD_SCOPES.includes(one));
    if (!trust && !BUILT_IN.test(audience) && !EVERY_CLIENT.includes(holder))
      draft.hold(`its API ${audience} is not in the export; import again with it`);
    if (trust && isEnabled(trust, inputs))
      scopes.set(trust, [...(scopes.get(trust) ?? []), ...own]);
  }
  return [...scopes].map(([trust, all]) => ({
    trust,
    audiences: trust.texts('Identifier'),
    scopes: [...new Set(all)],
  }));
}

function carryResources(
  draft: TrustDraft,
  resources: readonly Resource[],
  inputs: Inputs,
  context: Context,
): void {
  const carry = (into: TrustDraft, trust: Exported): TrustDraft =>
    reading(trust, () => {
      carrySources(into, trust, context);
      carryRules(into, trust, context.knowsIntranet);
      return into;
    });
  const [first] = resources;
  if (!first) {
    draft.settings.claims = ['upn'];
    if (inputs.permission.length > 0)
      draft.remark('it has no API, so its tokens tell only the upn');
    return;
  }
  carry(draft, first.trust);
  const minutes = Math.min(...resources.map(({ trust }) => trust.count('TokenLifetime') || 60));
  if (minutes !== 60) draft.settings.tokenLifetime = `${minutes}m`;
  const policies = resources.map(({ trust }) => {
    const { settings, files } = carry(new TrustDraft('', '', { file: trust.file, line: 1 }), trust);
    return JSON.stringify([settings, [...files]]);
  });
  if (new Set(policies).size > 1)
    draft.hold(
      `its APIs differ in their rules or policies, and here a client has one set; it has those of ${first.audiences[0]}, so merge the others in, or make a client for each API`,
    );
}

/** How a server application proves who it is. Nothing for a native one. */
function proofOf(draft: TrustDraft, client: Exported): Settings | undefined {
  const isConfidential = client.has('ClientType')
    ? !/^(public|0|2)$/i.test(client.choice('ClientType') ?? '')
    : client.has('ClientSecret', 'ADUserPrincipalName', 'JWTSigningCertificate', 'JWKSUri');
  if (!isConfidential) return undefined;
  const [keySet] = client.texts('JWKSUri');
  if (keySet) return { jwks: draft.accepts(keySet) ? keySet : 'missing.json' };
  const certificates = client.certificates('JWTSigningCertificate').join('');
  if (certificates) return { jwks: draft.addFile('-signing.pem', certificates) };
  const variable = `ADFS_${draft.stem.toUpperCase().replaceAll('-', '_')}_SECRET`;
  if (process.env[variable] || process.env[`${variable}_FILE`])
    draft.remark(`its secret is taken from ${variable}, which the broker needs too`);
  else
    draft.commentOut(
      `AD FS does not export a client's secret; put it into the variable ${variable}, and remove the comment marks`,
    );
  if (client.text('ADUserPrincipalName'))
    draft.miss('it cannot prove itself by a Windows account here; have it send a secret');
  return { clientSecret: new Variable(variable) };
}
