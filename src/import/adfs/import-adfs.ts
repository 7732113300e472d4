import { LOCAL } from '../../claims/identity.js';
import { REALM_FILE, REALM_ID } from '../../realms/realm-folder.js';
import { realmYaml } from '../realm-yaml.js';
import { writtenLine } from '../report.js';
import { writeRealms } from '../write-realms.js';
import { draftClaimsProvider, isActiveDirectory } from './claims-providers.js';
import type { Context } from './context.js';
import { noteIdleRules } from './idle-rules.js';
import { clientIdOf, draftClient } from './oauth.js';
import type { Exported } from './read/exported.js';
import { type Inputs, reading, readInputs } from './read/inputs.js';
import { draftRelyingParty } from './relying-parties.js';
import { type AdfsOptions, draftServer } from './server.js';
import { Trial } from './trial.js';
import { Names, type TrustDraft } from './trust-draft.js';
import { draftWebApi } from './web-apis.js';

export async function importAdfs(files: readonly string[], options: AdfsOptions): Promise<void> {
  if (!REALM_ID.test(options.name))
    throw new Error('--name may hold letters, digits and . _ - only');
  const inputs = readInputs(files);
  const { relyingParty, claimsProvider, client, properties } = inputs;
  if ([relyingParty, claimsProvider, client, properties].every((all) => all.length === 0))
    throw new Error(
      `${files.join(', ')} cannot be imported: there is no trust and no OAuth client; run: Get-AdfsRelyingPartyTrust | Export-Clixml -Depth 5 export.xml`,
    );
  const server = draftServer(inputs, options);
  const { applications, trustedIdps } = await draftPeers(server, inputs, options);

  const drafts = [server, ...applications, ...trustedIdps];
  const yaml = realmYaml('AD FS', server, {
    applications: applications.flatMap((one) => one.asDrafts()),
    trustedIdps: trustedIdps.flatMap((one) => one.asDrafts()),
  });
  const realmFiles = new Map([[REALM_FILE, yaml], ...drafts.flatMap((one) => [...one.files])]);
  const written = await writeRealms(options.realms, [
    { name: options.name, files: realmFiles, secretFiles: [] },
  ]);

  const lines = [
    ...drafts.flatMap(reportOn),
    ...[...inputs.passedOver].map(
      (file) => `${file}: what is no trust, OAuth application, store or property is passed over`,
    ),
    ...written.map((realm) => writtenLine(options.realms, realm)),
  ];
  for (const line of lines) console.log(line.replace(/\p{Cc}/gu, ' '));
}

async function draftPeers(
  server: TrustDraft,
  inputs: Inputs,
  options: AdfsOptions,
): Promise<Record<'applications' | 'trustedIdps', TrustDraft[]>> {
  const trial = new Trial(server);
  const lostRules = await trial.ofServer();
  const clients = inputs.client.filter((one) => reading(one, () => !one.flag('BuiltIn')));
  const clientIds = clients.flatMap((one) => reading(one, () => clientIdOf(one)) ?? []);
  const apiIds = inputs.webApi.flatMap((one) => reading(one, () => one.texts('Identifier')));
  const names = new Names([...clientIds, ...apiIds]);

  const sources = new Map([['active directory', LOCAL]]);
  const trustedIdps: TrustDraft[] = [];
  for (const trust of inputs.claimsProvider) {
    const name = reading(trust, () => trust.text('Name')?.trim().toLowerCase() ?? '');
    if (reading(trust, () => isActiveDirectory(trust))) {
      sources.set(name, LOCAL);
      continue;
    }
    const draft = reading(trust, () => draftClaimsProvider(trust, names));
    await trial.ofTrustedIdp(draft);
    if (!draft.isBlocked) sources.set(name, draft.stem);
    trustedIdps.push(draft);
  }

  const context: Context = {
    names,
    clientIds,
    permitted: inputs.permission.flatMap(
      (one) => reading(one, () => one.text('ServerRoleIdentifier')) ?? [],
    ),
    sources,
    knowsIntranet: Boolean(options.intranet),
    ...launchOf(inputs),
  };
  noteIdleRules(server, server, trustedIdps);
  const applications: TrustDraft[] = [];
  async function add(one: Exported, draftOf: () => TrustDraft): Promise<TrustDraft> {
    const draft = reading(one, draftOf);
    for (const file of lostRules)
      draft.hold(`the server's own ${file} holds for it too, and cannot be used; mend that first`);
    await trial.ofApplication(draft);
    noteIdleRules(draft, server, trustedIdps);
    if (draft.isHeld) draft.remark('once that is done, remove its "allow" and "enabled" lines');
    applications.push(draft);
    return draft;
  }

  const governors = new Map<Exported, TrustDraft>();
  for (const one of inputs.relyingParty)
    governors.set(one, await add(one, () => draftRelyingParty(one, context)));
  for (const one of inputs.webApi)
    governors.set(one, await add(one, () => draftWebApi(one, inputs, context)));
  for (const one of clients) await add(one, () => draftClient(one, inputs, governors, context));
  return { applications, trustedIdps };
}

/** Before AD FS 2016, the page that starts a sign-in could not be switched off. */
function launchOf({
  properties: [one],
}: Inputs): Pick<Context, 'offersLaunch' | 'passesRelayState'> {
  const isOn = (name: string): boolean => !one || reading(one, () => one.flag(name) !== false);
  return {
    offersLaunch: isOn('EnableIdpInitiatedSignonPage'),
    passesRelayState: isOn('RelayStateForIdpInitiatedSignOnEnabled'),
  };
}

function reportOn(draft: TrustDraft): string[] {
  const ids = draft.peers.map(({ id }) => String(id)).join(', ');
  const notes = new Set(draft.notes.map(({ message }) => message.slice(`${draft.label}: `.length)));
  return [
    `${draft.label}${ids && ` (${ids})`}: ${stateOf(draft)}`,
    ...[...notes].map((note) => `  - ${note}`),
  ];
}

function stateOf({ isBlocked, isHeld, isIncomplete, notes }: TrustDraft): string {
  if (isBlocked) return 'commented out, something is missing';
  if (isHeld) return 'disabled, something is missing';
  if (isIncomplete) return 'something is missing';
  return notes.length > 0 ? 'ready with a note' : 'ready';
}
