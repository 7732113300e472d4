import { STANDARD_SCOPES } from '../../protocols/oidc/application/asked-claims/scope-claims.js';
import { replyUrl } from '../../protocols/oidc/application/reply-urls.js';
import type { Settings } from '../draft.js';
import { Variable } from '../realm-yaml.js';
import { carryRules } from './access.js';
import { carrySources, type Context } from './context.js';
import type { Exported } from './read/exported.js';
import { type Inputs, reading } from './read/inputs.js';
import type { TrustDraft } from './trust-draft.js';
import { carryEnabled } from './web-apis.js';

const EVERY_CLIENT = ['*', 'AllRegisteredClients'];
/** AD FS's own resources, which no export lists. */
const BUILT_IN = /^urn:microsoft:userinfo$|\/identityserver\/selfscope$/;

/** With this scope, AD FS puts the access token's claims into the ID token too. */
const ALL_CLAIMS = 'allatclaims';

/** What has become of each web API and each relying-party trust. */
export type Governors = ReadonlyMap<Exported, TrustDraft>;

/** One of those that a client may get tokens for. */
interface Resource {
  readonly trust: Exported;
  readonly governor: TrustDraft;
  readonly audiences: readonly string[];
  readonly scopes: readonly string[];
}

export const clientIdOf = (client: Exported): string | undefined =>
  client.texts('Identifier')[0] ?? client.text('ClientId');

export function draftClient(
  client: Exported,
  inputs: Inputs,
  governors: Governors,
  context: Context,
): TrustDraft {
  const id = clientIdOf(client);
  if (!id) throw new Error('it has no Identifier; export all its properties');
  const draft = context.names.draftFor('OAuth client', client, id);
  carryEnabled(draft, client, inputs);
  const resources = resourcesOf(draft, id, inputs, governors);
  carryOwnRules(draft, id, resources, context);
  fitToResources(draft, resources);
  const isUsable = (address: string): boolean => replyUrl.safeParse(address).success;
  const replyUrls = client.texts('RedirectUri').filter((one) => draft.accepts(one, isUsable));
  const proof = proofOf(draft, client);
  // No user's policy can judge a client's token about itself.
  const isGuarded = [draft, ...resources.map(({ governor }) => governor)].some(hasPolicy);
  if (proof && isGuarded)
    draft.remark('if it may get tokens in its own name, add client_credentials to its grants');
  const apis = resources.flatMap(({ audiences, scopes, governor }) =>
    audiences.map((one) => ({
      audience: audienceOf(one),
      scopes,
      application: governor.peers[0]?.id,
    })),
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

const hasPolicy = ({ isHeld, settings }: TrustDraft): boolean =>
  isHeld || Boolean(settings.accessRules ?? settings.mfaRules ?? settings.minimumMethod);

function resourcesOf(
  draft: TrustDraft,
  id: string,
  inputs: Inputs,
  governors: Governors,
): Resource[] {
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
    if (trust) scopes.set(trust, [...(scopes.get(trust) ?? []), ...own]);
  }
  return [...scopes].flatMap(([trust, all]) => {
    const [governor, audiences] = [governors.get(trust), trust.texts('Identifier')];
    if (!governor || governor.isBlocked) {
      draft.hold(`its API ${audiences[0]} is commented out; mend that, and add it to apis`);
      return [];
    }
    if (governor.isHeld) draft.miss(`it gets no tokens for ${audiences[0]} while that is disabled`);
    return { trust, governor, audiences, scopes: [...new Set(all)] };
  });
}

/** A web API with the client's own identifier says who may sign in to it, and what it is told. */
function carryOwnRules(
  draft: TrustDraft,
  id: string,
  resources: readonly Resource[],
  context: Context,
): void {
  const own = resources.find(({ audiences }) => audiences.includes(id))?.trust;
  if (own) {
    reading(own, () => {
      carrySources(draft, own, context);
      carryRules(draft, own, context.knowsIntranet);
    });
    return;
  }
  const [rules, ...others] = new Set(
    resources
      .filter(({ scopes }) => scopes.includes(ALL_CLAIMS))
      .flatMap(({ governor: { files, settings } }) => files.get(String(settings.rules)) ?? []),
  );
  if (rules && others.length === 0) draft.addRules('rules', rules);
  else draft.settings.claims = ['upn'];
  if (others.length > 0)
    draft.miss(
      `it has ${ALL_CLAIMS} at APIs whose rules differ, so its ID tokens tell only the upn; give it rules of its own`,
    );
}

/** The client's settings decide which sign-in is offered, and they bound its tokens' lifetime. */
function fitToResources(draft: TrustDraft, resources: readonly Resource[]): void {
  const all = resources.map(({ governor }) => governor.settings);
  if (all.some(({ minimumMethod }) => minimumMethod) && !draft.settings.minimumMethod) {
    draft.settings.minimumMethod = 'mfa';
    draft.remark('it asks every user for a second factor, since one of its APIs does');
  }
  if (all.every(({ trustedIdps }) => trustedIdps) && all.length > 0 && !draft.settings.trustedIdps)
    draft.settings.trustedIdps = [...new Set(all.flatMap(({ trustedIdps }) => trustedIdps))];
  const lifetimes = resources.map(({ trust }) => trust.count('TokenLifetime') || 60);
  const minutes = lifetimes.length > 0 ? Math.max(...lifetimes) : 60;
  if (minutes !== 60) draft.settings.tokenLifetime = `${minutes}m`;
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
