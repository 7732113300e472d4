import { isSafeUrl } from '../../base/http/addresses.js';
import type { Settings } from '../draft.js';
import { Variable } from '../realm-yaml.js';
import { asksForNetwork, INTRANET_REMEDY } from './access.js';
import { areDefaultRules, isActiveDirectory } from './claims-providers.js';
import type { Exported } from './read/exported.js';
import { type Inputs, reading } from './read/inputs.js';
import { TrustDraft } from './trust-draft.js';

export interface AdfsOptions {
  readonly realms: string;
  readonly name: string;
  readonly url?: string;
  readonly intranet?: readonly string[];
}

/** A name that no resolver answers (RFC 6761), so nothing is sent anywhere until it is replaced. */
const NO_SERVER = 'ldaps://fill-in.invalid';
const NO_BASE = 'dc=fill-in,dc=invalid';

/** The realm's own settings. */
export function draftServer(inputs: Inputs, options: AdfsOptions): TrustDraft {
  const draft = new TrustDraft(`realm ${options.name}`, 'realm', { file: options.realms, line: 1 });
  const [properties, others] = inputs.properties;
  if (others)
    throw new Error(`${others.file} has a second server's properties; import one at a time`);
  const own = properties && reading(properties, () => settingsOf(properties));
  const url = options.url?.replace(/\/adfs(\/ls)?\/?$/i, '') ?? own?.url;
  draft.settings = {
    version: 1,
    ...own,
    url,
    entityId: own?.entityId ?? (url && `http://${new URL(url).hostname}/adfs/services/trust`),
    addresses: 'adfs',
    networks: { intranet: options.intranet ?? [] },
    directories: [
      { type: 'ldap', preset: 'active-directory', ...connection('AD', NO_BASE) },
      ...inputs.store.flatMap((store) => reading(store, () => directoryFor(draft, store))),
    ],
  };
  if (!url)
    draft.miss(
      "AD FS's address and identifier are not known; set url and entityId, or import again with the output of Get-AdfsProperties",
    );
  else if (!own?.entityId)
    draft.remark("entityId is AD FS's default; compare it with (Get-AdfsProperties).Identifier");
  draft.miss(
    'no export says where Active Directory is; set AD_URL, AD_BIND_DN, AD_BIND_PASSWORD and AD_BASE_DN, or write them into directories',
  );
  draft.miss(
    "applications trust AD FS's signing key, which is not imported; bring it with `crossrealm keys import`, or hand out the new certificate",
  );
  carryServerRules(draft, inputs, options);
  return draft;
}

function settingsOf(properties: Exported): Settings & { url?: string; entityId?: string } {
  const port = properties.count('HttpsPort') ?? 443;
  const url = `https://${properties.text('HostName')?.trim() ?? ''}${port === 443 ? '' : `:${port}`}`;
  if (!isSafeUrl(url)) throw new Error("HostName must be a host's name; export it again");
  const minutes = properties.count('SsoLifetime');
  return {
    name: properties.text('DisplayName'),
    url,
    entityId: properties.texts('Identifier')[0],
    // AD FS has no time-out for an idle session.
    sessions: minutes ? { idle: `${minutes}m`, lifetime: `${minutes}m` } : undefined,
  };
}

function connection(prefix: string, baseDn: string): Settings {
  return {
    urls: [new Variable(`${prefix}_URL`, NO_SERVER)],
    bindDn: new Variable(`${prefix}_BIND_DN`, 'fill-in'),
    bindPassword: new Variable(`${prefix}_BIND_PASSWORD`, 'fill-in'),
    baseDn: baseDn === NO_BASE ? new Variable(`${prefix}_BASE_DN`, baseDn) : baseDn,
  };
}

/** Of a connection string, only an LDAP address's base is read: any other may hold a password. */
function directoryFor(draft: TrustDraft, store: Exported): Settings[] {
  const name = store.text('Name') ?? 'unnamed';
  if (name.toLowerCase() === 'active directory') return [];
  if (store.choice('StoreClassification', 'LDAP') !== 'LDAP') {
    draft.remark(`the store "${name}" is not carried over; only LDAP stores can be asked`);
    return [];
  }
  const address = store.objects('Configuration')[0]?.text('Connection') ?? '';
  const [, path] = /^ldaps?:\/\/(?:[^/=]*\/)?([a-z]+=[^?]+)/i.exec(address) ?? [];
  const prefix = `STORE_${name.toUpperCase().replace(/[^A-Z\d]+/g, '_')}`;
  const variables = ['URL', 'BIND_DN', 'BIND_PASSWORD', ...(path ? [] : ['BASE_DN'])];
  draft.miss(
    `the store "${name}" needs an address and a reader; set ${variables.map((one) => `${prefix}_${one}`).join(', ')}`,
  );
  return [
    {
      type: 'ldap',
      store: name,
      ...connection(prefix, path?.replaceAll('%20', ' ') ?? NO_BASE),
      signIn: false,
    },
  ];
}

function carryServerRules(draft: TrustDraft, inputs: Inputs, { intranet }: AdfsOptions): void {
  const mfa = new Set(
    inputs.globalRules.flatMap((one) =>
      reading(one, () => one.text('AdditionalAuthenticationRules') ?? []),
    ),
  );
  draft.addRules('mfaRules', [...mfa].join('\n'));
  if (inputs.globalRules.length === 0)
    draft.remark(
      'no global MFA rules were given; if Get-AdfsAdditionalAuthenticationRule shows any, import again with them',
    );
  for (const trust of inputs.claimsProvider)
    reading(trust, () => {
      if (!isActiveDirectory(trust)) return;
      const rules = trust.text('AcceptanceTransformRules') ?? '\n';
      if (!areDefaultRules(rules)) draft.addRules('localRules', rules);
      if (trust.text('AlternateLoginID'))
        draft.miss("AlternateLoginID is not carried over; set the directory's upnAttribute");
    });
  if (!intranet && [...draft.files.values()].some(asksForNetwork))
    draft.miss(`the server's own rules take everybody to be outside; ${INTRANET_REMEDY}`);
}
