import { asBaseUrl } from '../base/http/addresses.js';
import { type CookieScope, cookieScope } from '../base/http/cookies.js';
import { Languages } from '../base/languages/languages.js';
import type { Snapshot } from '../base/store/last-good.js';
import { MethodTable } from '../claims/methods.js';
import type { Fault } from './faults.js';
import { defaultEntityId } from './published-addresses.js';
import type { RealmFolder } from './realm-folder.js';
import type { Application } from './schema/application.js';
import type { DirectorySettings } from './schema/directories.js';
import type { RealmFile } from './schema/realm-file.js';
import type { RealmTest } from './schema/tests.js';
import type { TrustedIdp } from './schema/trusted-idp.js';
import { usernameKey, type UserSettings } from './schema/users.js';

type Resolved =
  'name' | 'url' | 'entityId' | 'tests' | 'users' | 'directories' | 'methods' | 'languages';

/** A realm as its files stood when they were read: their settings, with these resolved. It never changes. */
export interface Realm extends Omit<RealmFile, Resolved> {
  /** The name of its folder. */
  readonly id: string;
  readonly name: string;
  /** With no slash at the end. */
  readonly url: string;
  readonly hasOwnUrl: boolean;
  readonly entityId: string;
  readonly cookies: CookieScope;
  readonly longestTokenLifetime: number;
  readonly longestOfflineLifetime: number;
  /** The files that it was read from, with their stamps. */
  readonly files: ReadonlyMap<string, string>;
  /** What those files held. */
  readonly snapshot: Snapshot;
  /** The paths of its key pairs, keytabs and revocation lists. */
  readonly operatorsFiles: ReadonlySet<string>;
  /** Digests of what each `NAME_FILE` held. They would let somebody test guesses, so are never shown. */
  readonly filedVariables: ReadonlyMap<string, string>;
  /** The path of its `realm.yaml`. */
  readonly file: string;
  readonly tests: readonly RealmTest[];
  readonly warnings: readonly Fault[];
  /** For what admins and the log are told: puts `${NAME}` in the place of each variable's value. */
  readonly redact: (text: string) => string;
  /** By `usernameKey`. */
  readonly users: ReadonlyMap<string, UserSettings>;
  readonly directories: readonly DirectorySettings[];
  readonly methods: MethodTable;
  readonly languages: Languages;
  /** As the file lists them, for checking and editing it. Everything else asks `Peers`. */
  readonly applications: Application[];
  readonly trustedIdps: TrustedIdp[];
}

export function buildRealm(
  id: string,
  file: RealmFile,
  folder: RealmFolder,
  brokerUrl: string,
): Realm {
  const url = asBaseUrl(file.url ?? `${brokerUrl}/realms/${id}`);
  return {
    ...file,
    id,
    name: file.name ?? id,
    url,
    hasOwnUrl: file.url !== undefined,
    entityId: file.entityId ?? defaultEntityId({ url, addresses: file.addresses }),
    cookies: cookieScope(url),
    longestTokenLifetime: longest(file, 'tokenLifetime'),
    longestOfflineLifetime: longest(file, 'offlineLifetime'),
    files: folder.stamps,
    snapshot: folder.snapshot,
    operatorsFiles: folder.operatorsFiles,
    filedVariables: folder.variables.filed,
    file: folder.realmFile,
    tests: file.tests ?? [],
    warnings: folder.warnings,
    redact: (text) => folder.variables.redact(text),
    users: new Map(file.users?.map((user) => [usernameKey(user.username), user])),
    directories: file.directories ?? [],
    methods: new MethodTable(file.methods, file.account.passkeys),
    languages: new Languages(
      file.languages,
      new Map(Object.entries(file.messages ?? {}).map(([tag, { texts }]) => [tag, texts])),
    ),
    applications: file.applications ?? [],
    trustedIdps: file.trustedIdps ?? [],
  };
}

function longest(
  { applications, registration }: RealmFile,
  lifetime: 'tokenLifetime' | 'offlineLifetime',
): number {
  return (applications ?? []).reduce(
    (most, one) => Math.max(most, one[lifetime] ?? 0),
    registration?.[lifetime] ?? 0,
  );
}
