import { explain } from '../../base/errors/refusal.js';
import type { DataFiles } from '../../base/store/data-files.js';
import { formatInstant } from '../../base/text/time.js';
import { subjectOf } from '../../keys/distinguished-name.js';
import { expiryOf, expiryWarnings } from '../../keys/expiry.js';
import { KEY_FILE, openKeyFile, readKeyFile } from '../../keys/key-file.js';
import { checkCanDecrypt, type KeyType, typeOf } from '../../keys/key-pair.js';
import {
  type KeyOwner,
  keysInUse,
  type StagedKey,
  type Use,
  USES,
} from '../../keys/key-timeline.js';
import { type Handover, importKey, rotate } from '../../keys/rotation.js';
import { DEFAULT_URL } from '../../server/default-url.js';
import { readRealm } from '../../server/read-realms.js';
import { withData } from '../with-data.js';
import { type KeySource, readKeyPair } from './read-key-pair.js';

export interface ListOptions {
  readonly realms: string;
  readonly data: string;
  readonly database?: string;
}

interface Timing {
  readonly after?: number;
  readonly now?: boolean;
  readonly compromised?: boolean;
}

export type RotateOptions = ListOptions & Timing & { readonly use?: Use; readonly type?: KeyType };
export type ImportOptions = ListOptions & Timing & KeySource & { readonly use: Use };

export async function list(id: string, options: ListOptions): Promise<void> {
  const realm = await readRealm(options.realms, DEFAULT_URL, id);
  await withData(options, 'read', ({ files }) => show(files, realm));
}

export async function rotateKeys(id: string, options: RotateOptions): Promise<void> {
  const realm = await readRealm(options.realms, DEFAULT_URL, id);
  await withData(options, 'write', ({ files }) => rotateIn(files, realm, options));
}

async function rotateIn(data: DataFiles, realm: KeyOwner, options: RotateOptions): Promise<void> {
  const { use, type } = options;
  const uses = use ? [use] : USES;
  for (const one of uses) checkNotNamed(realm, one);
  if (use === 'encryption' && type === 'p-256') throw new Error('an encryption key must be RSA');
  if (options.compromised && !(await readKeyFile(data, realm))) {
    // With the wrong folder, the stolen key would stay in use while the command reported success.
    const remedy = data.isRemote
      ? "--database the broker's database"
      : "--data the broker's folder";
    throw new Error(`there is no ${data.pathOf(realm, KEY_FILE)}; give ${remedy}`);
  }
  const rotation = { ...handoverOf(realm, options), uses, type };
  if (!(await rotate(data, realm, await openKeyFile(data, realm), rotation))) {
    console.log('A rotation is already under way, so nothing was changed.');
  }
  await show(data, realm);
}

export async function importFile(id: string, file: string, options: ImportOptions): Promise<void> {
  const { use } = options;
  const realm = await readRealm(options.realms, DEFAULT_URL, id);
  checkNotNamed(realm, use);
  const key = await readKeyPair(file, options)
    .then((pair) => (use === 'encryption' ? checkCanDecrypt(pair) : pair))
    .catch((error: unknown) => {
      throw new Error(`${file} cannot be imported: ${explain(error)}`);
    });
  await withData(options, 'write', async ({ files }) => {
    await importKey(files, realm, use, key, handoverOf(realm, options));
    await show(files, realm);
  });
}

function handoverOf(realm: KeyOwner, { after, now, compromised }: Timing): Handover {
  const wait = now || compromised ? 0 : (after ?? realm.keys.publishAhead);
  return { wait, isCompromised: compromised };
}

function checkNotNamed({ id, keys }: KeyOwner, use: Use): void {
  if (!keys[use]) return;
  const other = USES.find((one) => !keys[one]);
  throw new Error(
    `the ${use} key of ${id} is named in its realm file, so no command can rotate it. ` +
      'Change it there; or remove it there and bring it in with `crossrealm keys import`' +
      (other ? `. For the ${other} key alone, add --use ${other}` : ''),
  );
}

async function show(data: DataFiles, realm: KeyOwner): Promise<void> {
  const [file, now] = [await readKeyFile(data, realm), Date.now()];
  const path = data.pathOf(realm, KEY_FILE);
  console.log(
    file ? path : `${path} does not exist yet; the broker makes it when it first serves the realm`,
  );
  for (const use of USES) {
    for (const key of keysInUse(realm, use, file, now)) {
      const fate = realm.keys[use] ? 'named in the realm file' : fateOf(key, use);
      console.log(`\n${use}, ${key.stage}: ${fate}`);
      console.log(`  id           ${key.id}`);
      console.log(`  certificate  ${subjectOf(key.certificate)}, ${typeOf(key)}`);
      console.log(`  SHA-1        ${key.certificate.fingerprint.replaceAll(':', '')}`);
      console.log(`  expires      ${formatInstant(expiryOf(key.certificate))}`);
    }
  }
  for (const warning of expiryWarnings(realm, file, now)) console.error(`warning: ${warning}`);
}

function fateOf({ stage, activeFrom, until }: StagedKey, use: Use): string {
  if (until === Infinity) return `in use since ${formatInstant(activeFrom)}`;
  const time = formatInstant(until);
  if (stage === 'next') return `takes over at ${time}`;
  if (stage === 'current') return `in use until ${time}`;
  if (use === 'encryption') return `still decrypts, at least until ${time}`;
  return stage === 'previous'
    ? `published until ${time}`
    : `only the broker accepts it, until ${time}`;
}
