import { carryRules } from './access.js';
import { carrySources, type Context } from './context.js';
import type { Exported } from './read/exported.js';
import type { Inputs } from './read/inputs.js';
import type { TrustDraft } from './trust-draft.js';

/**
 * An application with no grants, which holds the API's rules and policy. In any other protocol, a
 * user could get its tokens without a client that has a permission.
 */
export function draftWebApi(api: Exported, inputs: Inputs, context: Context): TrustDraft {
  const identifiers = api.texts('Identifier');
  const [identifier] = identifiers;
  if (!identifier) throw new Error('it has no Identifier; export all its properties');
  // Rules are told the id, where AD FS told them the identifier.
  const isFree = /^[\x21-\x7e]+$/.test(identifier) && !context.clientIds.includes(identifier);
  const draft = context.names.draftFor('web API', api, isFree ? identifier : undefined);
  carryEnabled(draft, api, inputs);
  const id = isFree ? identifier : draft.stem;
  draft.peers.push({ id, protocol: 'oidc', name: api.text('Name'), grants: [] });
  const minutes = api.count('TokenLifetime');
  if (minutes) draft.settings.tokenLifetime = `${minutes}m`;
  carrySources(draft, api, context);
  carryRules(draft, api, context.knowsIntranet);
  if (!context.permitted.some((one) => identifiers.includes(one)))
    draft.remark('no permission names it; add it to the apis of its clients');
  return draft;
}

/** An application is also switched off with its group. */
export function carryEnabled(draft: TrustDraft, application: Exported, { group }: Inputs): void {
  const name = application.text('ApplicationGroupIdentifier');
  const own = group.filter((one) => name && one.text('ApplicationGroupIdentifier') === name);
  if ([application, ...own].every((one) => one.flag('Enabled') !== false)) return;
  draft.settings.enabled = false;
  draft.remark('it is disabled, as it was in AD FS');
}
