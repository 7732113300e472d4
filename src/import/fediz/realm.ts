import { isSafeUrl } from '../../base/http/addresses.js';
import type { Fault } from '../../realms/faults.js';
import { REALM_FILE } from '../../realms/realm-folder.js';
import type { ImportedRealm } from '../write-realms.js';
import { draftApplication } from './applications.js';
import { type Advice, BeanDraft, newId, whyUnresolved } from './draft.js';
import type { Inputs } from './inputs.js';
import { readKeystore } from './keystore.js';
import type { ImportOptions } from './options.js';
import { realmYaml, toYaml } from '../realm-yaml.js';
import { type Bean, realmOf } from './spring-beans.js';
import { draftTrustedIdp } from './trusted-idps.js';
import { draftUsers } from './users.js';

const USERS_FILE = 'users.yaml';
const KEY_FILES = { key: 'signing-key.pem', certificate: 'signing-certificate.pem' };

/** The STS names its realms in realms.xml. These are the names that it ships with. */
const SHIPPED_ISSUERS = new Map([
  ['REALMA', 'STS Realm A'],
  ['REALMB', 'STS Realm B'],
]);

const KNOWN = `realm uri idpUrl stsUrl serviceDisplayName serviceDescription certificate
  certificatePassword rpSingleSignOutConfirmation supportedProtocols tokenTypesOffered
  claimTypesOffered authenticationURIs applications trustedIdps`.split(/\s+/);

const SETTING_FOR_PATH = new Map([
  ['federation/krb', 'kerberos'],
  ['federation/clientcert', 'clientCertificates'],
]);

const ADVICE: Advice = {
  hrds: [
    'always',
    "Spring expressions are not run; use an application's trustedIdps, or an IdP's domains",
  ],
  provideIdpList: [
    false,
    "users with a choice are shown it; narrow it with an application's trustedIdps",
  ],
  useCurrentIdp: [false, "to bar local sign-in, leave local out of each application's trustedIdps"],
  automaticRedirectToRpAfterLogout: [
    true,
    'all applications are signed out first, so expect their clean-up calls',
  ],
  rpSingleSignOutCleanupConfirmation: [true, "set each application's confirmSignOut"],
  disableLogoutAddressValidation: [true, "list the addresses in each application's postLogoutUrls"],
};

/** What becomes one realm: an IdP and its users, or the users alone. */
export interface Origin {
  readonly name: string;
  readonly stsRealm: string;
  readonly url?: string;
  readonly bean: Bean;
}

export interface FedizRealm extends ImportedRealm {
  readonly notes: readonly Fault[];
}

export async function draftRealm(
  origin: Origin,
  inputs: Inputs,
  options: ImportOptions,
): Promise<FedizRealm> {
  const { name, bean, stsRealm } = origin;
  const draft = new BeanDraft(`realm ${name}`);
  const idp = bean.kind === 'IdpEntity' ? bean : undefined;
  if (!idp) draft.note(bean, 'it has users only; for the rest, import its entities file with them');
  const entityId = options.issuer ?? (idp && issuerOf(draft, origin));
  const users = await draftUsers(draft, stsRealm, inputs);
  if (users.length > 0) draft.files.set(USERS_FILE, toYaml(users));
  if (!users.some(({ password }) => password))
    draft.note(
      bean,
      `no user of ${stsRealm} has a password; import passwords.xml too, or add users or a directory`,
    );
  draft.settings = {
    version: 1,
    name: idp?.get('serviceDisplayName')?.text,
    url: options.url ?? (idp && urlOf(draft, origin)),
    entityId,
    keys: await keysOf(draft, bean, inputs, options),
    users: users.length > 0 ? USERS_FILE : undefined,
  };
  if (idp) noteLosses(draft, idp);

  const sections = idp ? draftPeers(origin, entityId, inputs, options) : {};
  const drafts = [draft, ...Object.values(sections).flat()];
  return {
    name,
    files: new Map([
      [REALM_FILE, realmYaml('Apache CXF Fediz', draft, sections)],
      ...drafts.flatMap(({ files }) => [...files]),
    ]),
    secretFiles: [USERS_FILE, KEY_FILES.key],
    notes: drafts.flatMap(({ notes }) => notes),
  };
}

const speaksSaml = (idp: Bean): boolean => idp.require('idpUrl').text.trim().endsWith('/saml');

function urlOf(draft: BeanDraft, { bean, url = '' }: Origin): string | undefined {
  const idpUrl = bean.require('idpUrl');
  const problem =
    whyUnresolved(idpUrl.text) ??
    (isSafeUrl(url)
      ? undefined
      : 'it is not an https address that ends in /federation or /saml; set url');
  if (!problem) return url;
  draft.note(idpUrl, `its address is not kept, because ${problem}`);
  return undefined;
}

function issuerOf(draft: BeanDraft, { bean, stsRealm }: Origin): string | undefined {
  const [issuer, why] = speaksSaml(bean)
    ? [
        bean.require('idpUrl').text.trim(),
        'its idpUrl, which Fediz uses in SAML unless useRealmForIssuer is on',
      ]
    : SHIPPED_ISSUERS.has(stsRealm)
      ? [
          SHIPPED_ISSUERS.get(stsRealm),
          `the name that Fediz ships for ${stsRealm} in the STS's realms.xml`,
        ]
      : [realmOf(bean), "its realm, though Fediz uses the issuer in the STS's realms.xml"];
  const problem = whyUnresolved(issuer ?? '');
  draft.note(
    bean,
    problem
      ? `its issuer is not kept, because ${problem}`
      : `the files do not hold the issuer of its tokens, so entityId is ${why}; if yours differs, change it or use --issuer`,
  );
  return problem ? undefined : issuer;
}

async function keysOf(
  draft: BeanDraft,
  bean: Bean,
  { keystores: [keystore], properties }: Inputs,
  options: ImportOptions,
): Promise<object | undefined> {
  if (!keystore) {
    draft.note(
      bean.get('certificate') ?? bean,
      'no keystore was given, so it gets a new signing key that nobody trusts yet; import again with the keystore, or hand out the new certificate',
    );
    return undefined;
  }
  const pair = await readKeystore(
    keystore,
    bean.get('certificatePassword')?.text,
    options,
    properties,
  );
  draft.files.set(
    KEY_FILES.key,
    pair.privateKey.export({ type: 'pkcs8', format: 'pem' }).toString(),
  );
  draft.files.set(KEY_FILES.certificate, pair.certificate.toString());
  return { signing: KEY_FILES };
}

function noteLosses(draft: BeanDraft, idp: Bean): void {
  for (const [wauth, path] of idp.get('authenticationURIs')?.members ?? []) {
    if (/^(federation|saml)\/up$/.test(path.text)) continue;
    const setting = SETTING_FOR_PATH.get(path.text);
    const remedy = setting ? `set up ${setting} (docs/desktop-sign-in.md), or check` : 'check';
    draft.note(
      path,
      `the sign-in at ${path.text} is not carried over; ${remedy} that no application needs wauth=${wauth}`,
    );
  }
  draft.noteOthers(idp, KNOWN, ADVICE);
}

function draftPeers(
  { bean: idp, name: realmName }: Origin,
  entityId: string | undefined,
  inputs: Inputs,
  { replyUrl = [] }: ImportOptions,
): Record<string, BeanDraft[]> {
  const shared = { inputs, knownAs: realmOf(idp) === entityId ? undefined : realmOf(idp) };
  const [applicationIds, idpIds] = [new Set<string>(), new Set(['local'])];
  const applications = (idp.get('applications')?.items ?? []).map((bean) =>
    draftApplication(bean, {
      ...shared,
      id: newId(realmOf(bean), applicationIds),
      idp,
      replyUrls: replyUrl.filter(([name]) => name === realmOf(bean)).map(([, url]) => url),
    }),
  );
  const replyPath = speaksSaml(idp) ? '/saml' : '/federation';
  const issuers = new Set<string>();
  const trustedIdps = (idp.get('trustedIdps')?.items ?? []).map((bean) => {
    const draft = draftTrustedIdp(bean, {
      ...shared,
      id: newId(realmOf(bean), idpIds),
      realmName,
      replyPath,
    });
    const issuer = JSON.stringify([draft.settings.protocol, draft.settings.entityId]);
    if (draft.isBlocked) return draft;
    if (issuers.has(issuer))
      draft.block(bean, 'an earlier IdP has the same entityId; keep one of them');
    issuers.add(issuer);
    return draft;
  });
  return { applications, trustedIdps };
}
