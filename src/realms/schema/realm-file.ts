import { z } from 'zod';
import { DEFAULT_BUDGETS } from '../../base/store/budgets.js';
import { HOUR } from '../../base/text/time.js';
import { LOCAL } from '../../claims/identity.js';
import { account } from './account.js';
import { addresses, checkAddresses } from './addresses.js';
import type { Application } from './application.js';
import type { DeclaredSetting } from './declared-setting.js';
import {
  type CustomDirectorySchema,
  directoryList,
  type DirectorySettings,
} from './directories.js';
import { events } from './events.js';
import { keys } from './keys.js';
import { checkLanguages, languageFields } from './languages.js';
import { longList } from './long-list.js';
import { checkLooks, looksFields } from './looks.js';
import { checkMail, mail } from './mail.js';
import { checkMethodNames, methods } from './methods.js';
import { networks } from './networks.js';
import { type Presets, withPreset } from './preset.js';
import { checkOneLanguage, ruleFile, withRules } from './rule-files.js';
import { checkRuleNeeds } from './rule-needs.js';
import { tests } from './tests.js';
import { traces } from './traces.js';
import type { TrustedIdp } from './trusted-idp.js';
import { users } from './users.js';
import { baseUrl, count, distinct, duration, flag, reporter, text } from './values.js';

/** How one protocol's applications, or its trusted IdPs, are written. */
export interface Section<T> {
  readonly schema: z.ZodType<T> & z.core.$ZodTypeDiscriminable;
  readonly presets?: Presets;
}

interface ProtocolSchemas {
  readonly application?: Section<Application>;
  readonly trustedIdp?: Section<TrustedIdp>;
  readonly setting?: DeclaredSetting;
}

const realmFields = {
  version: z
    .literal('1', 'must be 1; start the file with the line "version: 1"')
    .describe("The file format's version."),
  name: text.optional().describe("What users see. Default: the folder's name."),
  entityId: text
    .optional()
    .describe(
      'The issuer of SAML tokens, and the name at trusted IdPs. Default: its URL, or with `addresses: adfs`, `http://<host>/adfs/services/trust`.',
    ),
  url: baseUrl.optional().describe('An address of its own, with any host and path.'),
  addresses,
  ...looksFields,
  ...languageFields,
  keys,
  sessions: z
    .strictObject({
      idle: duration.default(HOUR).describe('A session ends when unused for this long.'),
      lifetime: duration.default(10 * HOUR).describe('A session ends this long after sign-in.'),
    })
    .prefault({}),
  limits: z
    .strictObject({
      pendingLogins: count
        .default(20_000)
        .describe('Unfinished logins per address in 30 minutes, and as many device codes in 20.'),
      sessionsPerUser: count
        .default(500)
        .describe("One user's sessions. One more ends the user's oldest."),
      grantsPerUser: count
        .default(2000)
        .describe("One user's OIDC grants, and as many offline ones. One more ends the oldest."),
      failuresPerUserAndAddress: count
        .default(10)
        .describe('Wrong passwords for one user from one address in 15 minutes.'),
      failuresPerUser: count.default(100).describe('Wrong passwords for one user in 15 minutes.'),
      wrongCodesPerUser: count
        .default(10)
        .describe('Wrong one-time codes for one user in 15 minutes.'),
      failuresPerAddress: count
        .default(2500)
        .describe('Wrong passwords from one address in 15 minutes.'),
      megabytesPerAddress: count
        .default(DEFAULT_BUDGETS.megabytesPerAddress)
        .describe('What one address may have in the store: logins, messages and counters.'),
      megabytesPerUser: count
        .default(DEFAULT_BUDGETS.megabytesPerUser)
        .describe(
          'What one user may have in the store, and again at the STS and each OIDC application.',
        ),
      megabytesPerClient: count
        .default(DEFAULT_BUDGETS.megabytesPerClient)
        .describe('What one client may have in the store in tokens of its own.'),
    })
    .prefault({}),
  methods,
  requireTotp: flag.default(false).describe('Ask users for a one-time code at every sign-in here.'),
  networks,
  localRules: ruleFile.describe(
    "A file of acceptance rules in AD FS's language. It makes a local user's claims for applications' rules.",
  ),
  mfaRules: ruleFile.describe(
    "A file of rules in AD FS's language that can demand a second factor, at any application.",
  ),
  account,
  mail,
  traces,
  events,
  tests,
  users: users.nullish().describe('Local users: a list, or the path of a file that holds one.'),
};

export interface RealmFile extends Readonly<z.output<z.ZodObject<typeof realmFields>>> {
  readonly directories?: DirectorySettings[] | null;
  readonly applications?: Application[] | null;
  readonly trustedIdps?: TrustedIdp[] | null;
  /** Present where clients may register. OpenID Connect declares it, and reads the rest. */
  readonly registration?: Pick<Application, 'tokenLifetime' | 'offlineLifetime'> & {
    readonly open: boolean;
  };
}

export function realmFileSchema(
  protocols: readonly ProtocolSchemas[],
  declared: readonly DeclaredSetting[],
  customDirectories: readonly CustomDirectorySchema[] = [],
): z.ZodType<RealmFile> {
  const settings = [...declared, ...protocols.flatMap(({ setting }) => setting ?? [])];
  return z
    .strictObject({
      ...realmFields,
      ...Object.fromEntries(settings.map(({ name, schema }) => [name, schema])),
      directories: directoryList(customDirectories)
        .nullish()
        .describe('Where users are looked for after `users`, in order.'),
      applications: peerList(protocols.flatMap(({ application }) => application ?? [])).nullish(),
      trustedIdps: peerList(protocols.flatMap(({ trustedIdp }) => trustedIdp ?? [])).nullish(),
    })
    .transform(checkLooks)
    .transform(checkLanguages)
    .transform(checkMail)
    .transform(checkReferences)
    .transform(checkMethodNames)
    .transform(checkRuleNeeds)
    .transform(checkStsSettings)
    .transform(checkApiApplications)
    .transform(checkAddresses);
}

function peerList<T extends Application | TrustedIdp>(sections: Section<T>[]): z.ZodType<T[]> {
  const schemas = sections.map(({ schema }) => schema) as [Section<T>['schema']];
  const presets = sections.map((section) => section.presets ?? {});
  const filledIn = withPreset(presets);
  const peer = z
    .preprocess(
      (written, context) => filledIn(checkOneLanguage(written, context), context),
      z.discriminatedUnion('protocol', schemas),
    )
    .transform(withRules);
  return longList<T>(peer)
    .transform(distinct<T>('id', ({ id }) => id))
    .transform(
      distinct<T>(
        'entityId',
        ({ protocol, entityId }) => entityId && `${protocol} ${entityId}`,
        (peer) => 'sharesEntityId' in peer && peer.sharesEntityId === true,
      ),
    );
}

function checkStsSettings(file: RealmFile, context: z.RefinementCtx): RealmFile {
  const applications = file.applications ?? [];
  const ids = new Set(applications.map(({ id }) => id));
  const audiences = new Set<string>(file.entityId === undefined ? [] : [file.entityId]);
  applications.forEach(({ id, entityId, sts, delegates }, index) => {
    const report = (path: PropertyKey[], message: string): void =>
      reporter(context)(['applications', index, ...path], message);
    if (delegates.length > 0 && !sts) report(['delegates'], 'has no effect without "sts: true"');
    delegates.forEach((delegate, position) => {
      if ('application' in delegate && !ids.has(delegate.application))
        report(['delegates', position, 'application'], 'is not the id of an application here');
    });
    if (!sts) return;
    // A caller names an audience but no protocol, so one name must lead to one policy.
    if (audiences.has(entityId ?? id))
      report(
        [entityId ? 'entityId' : 'id'],
        'names the realm, or another audience of the STS; change one',
      );
    audiences.add(entityId ?? id);
  });
  return file;
}

function checkApiApplications(file: RealmFile, context: z.RefinementCtx): RealmFile {
  const byId = new Map(file.applications?.map((one) => [one.id, one]));
  file.applications?.forEach(({ apis = [], consent }, index) => {
    apis.forEach(({ application: id }, position) => {
      if (id === undefined) return;
      const path = ['applications', index, 'apis', position, 'application'];
      const api = byId.get(id);
      if (!api) reporter(context)(path, 'is not the id of an application here');
      else if (consent || api.consent)
        reporter(context)(path, "cannot work with consent, which would not show the API's claims");
    });
  });
  return file;
}

function checkReferences(file: RealmFile, context: z.RefinementCtx): RealmFile {
  const report = reporter(context);
  const sources = [LOCAL, ...(file.trustedIdps ?? []).map(({ id }) => id)];
  file.applications?.forEach(({ trustedIdps = [] }, index) => {
    if (trustedIdps.every((id) => sources.includes(id))) return;
    report(['applications', index, 'trustedIdps'], `may name only: ${sources.join(', ')}`);
  });
  const names = new Set(sources);
  file.trustedIdps?.forEach(({ id, alias = id, federation, username }, index) => {
    if (alias !== id && names.has(alias))
      report(['trustedIdps', index, 'alias'], 'names another way to sign in too; change it');
    names.add(alias);
    if (!username || federation === 'identity') return;
    report(['trustedIdps', index, 'username'], 'has no effect without "federation: identity"');
  });
  return file;
}
