import { explain } from '../../../base/errors/refusal.js';
import { Exported, isRecord, TooShallow } from './exported.js';
import { BadExport, readExport } from './files.js';

/** The command that gives each kind of object. */
const COMMANDS = {
  relyingParty: 'Get-AdfsRelyingPartyTrust',
  claimsProvider: 'Get-AdfsClaimsProviderTrust',
  client: 'Get-AdfsServerApplication',
  webApi: 'Get-AdfsWebApiApplication',
  permission: 'Get-AdfsApplicationPermission',
  group: 'Get-AdfsApplicationGroup',
  properties: 'Get-AdfsProperties',
  globalRules: 'Get-AdfsAdditionalAuthenticationRule',
  store: 'Get-AdfsAttributeStore',
} as const;

type Kind = keyof typeof COMMANDS;

/** The objects in the files, by what they are. */
export interface Inputs extends Record<Kind, Exported[]> {
  /** Files with something that is of no known kind. */
  readonly passedOver: Set<string>;
}

/** How far objects are looked for in the lists and tables that a script has put around them. */
const MAX_WRAPPING = 4;

function kindOf(one: Exported): Kind | undefined {
  if (one.has('AcceptanceTransformRules')) return 'claimsProvider';
  if (one.has('ClientRoleIdentifier')) return 'permission';
  if (one.has('RedirectUri')) return 'client';
  if (one.has('SamlEndpoints', 'WSFedEndpoint')) return 'relyingParty';
  if (one.has('IssuanceTransformRules'))
    return one.has('ApplicationGroupIdentifier', 'ApplicationGroupId') ? 'webApi' : 'relyingParty';
  if (one.has('ApplicationGroupIdentifier')) return 'group';
  if (one.has('HostName') && one.has('Identifier')) return 'properties';
  if (one.has('StoreClassification')) return 'store';
  if (one.has('AdditionalAuthenticationRules') && !one.has('Identifier')) return 'globalRules';
  return undefined;
}

export function readInputs(files: readonly string[]): Inputs {
  const inputs: Inputs = {
    relyingParty: [],
    claimsProvider: [],
    client: [],
    webApi: [],
    permission: [],
    group: [],
    properties: [],
    globalRules: [],
    store: [],
    passedOver: new Set(),
  };
  // CLIXML can name one object many times.
  const seen = new Set<unknown>();

  function sort(file: string, value: unknown, depth: number): void {
    if (typeof value !== 'object' || value === null || seen.has(value)) return;
    seen.add(value);
    const one = isRecord(value) ? new Exported(file, value) : undefined;
    const kind = one && kindOf(one);
    if (kind) inputs[kind].push(one);
    else if (depth < MAX_WRAPPING)
      for (const inner of Object.values(value)) sort(file, inner, depth + 1);
    if (one && !kind) inputs.passedOver.add(file);
  }

  for (const { file, value } of [...new Set(files)].flatMap(readExport)) {
    const [text] = [value].flat();
    // Get-AdfsAdditionalAuthenticationRule gives bare text.
    if (typeof text === 'string' && text.includes('=>'))
      sort(file, { AdditionalAuthenticationRules: text }, 0);
    else if (typeof text === 'string' && text.trim()) inputs.passedOver.add(file);
    sort(file, value, 0);
  }
  return inputs;
}

/** Reads an object. A fault then names its file, and the command that exports it properly. */
export function reading<T>(one: Exported, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof BadExport) throw error;
    const name = one.isText('Name') ? `${one.text('Name')?.slice(0, 100) ?? ''}: ` : '';
    const command = COMMANDS[kindOf(one) ?? 'relyingParty'];
    const remedy =
      error instanceof TooShallow
        ? `; on the AD FS server itself, run: ${command} | Export-Clixml -Depth 5 export.xml`
        : '';
    throw new BadExport(one.file, `${name}${explain(error)}${remedy}`.replace(/\p{Cc}/gu, ' '));
  }
}
