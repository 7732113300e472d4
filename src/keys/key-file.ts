import { createPrivateKey, X509Certificate } from 'node:crypto';
import { z } from 'zod';
import { explain } from '../base/errors/refusal.js';
import type { DataFiles } from '../base/store/data-files.js';
import type { Owner } from '../base/store/records.js';
import { decodeText } from '../base/text/decode.js';
import { randomId } from '../base/text/secrets.js';
import { formatInstant } from '../base/text/time.js';
import { generateKeyPair, type KeyPair, keyPair } from './key-pair.js';
import type { DatedKey, Timeline, Use } from './key-timeline.js';

export const KEY_FILE = 'keys.json';

export interface KeyFile extends Readonly<Record<Use, Timeline>> {
  /** The root of pairwise names. To lose it renames every user at applications that use them. */
  readonly secret: string;
}

const instant = z.iso.datetime().transform(Date.parse);

const storedKey = z
  .object({
    privateKey: z.string(),
    certificate: z.string(),
    activeFrom: instant,
    neededUntil: instant.optional(),
  })
  .transform(({ privateKey, certificate, ...dates }) => ({
    ...keyPair(createPrivateKey(privateKey), new X509Certificate(certificate)),
    ...dates,
  }));

const timeline = z
  .tuple([storedKey], storedKey)
  .refine(
    (keys) => keys.every((key, index) => key.activeFrom >= (keys[index - 1]?.activeFrom ?? 0)),
    'the keys are not in the order of their dates',
  );

const keyFile = z.object({
  version: z.literal(1),
  secret: z.string().min(32),
  signing: timeline,
  encryption: timeline,
});

/**
 * Reads a realm's key file. If there is none it makes one, from `given` keys and new ones.
 * A damaged file is never replaced.
 */
export async function openKeyFile(
  data: DataFiles,
  realm: Owner,
  given: Partial<Record<Use, KeyPair>> = {},
): Promise<KeyFile> {
  const existing = await readKeyFile(data, realm);
  if (existing) return existing;
  await data.create(realm, KEY_FILE, formatKeyFile(await newKeyFile(realm, given, Date.now())));
  const created = await readKeyFile(data, realm);
  if (!created) throw unreadable(data, realm, 'it is a link to nothing');
  return created;
}

/** Finds at start-up what would otherwise spoil the realm's first sign-in. */
export async function checkKeyFile(data: DataFiles, realm: Owner): Promise<void> {
  if (!(await readKeyFile(data, realm))) await data.checkWritable(realm, KEY_FILE);
}

export async function readKeyFile(data: DataFiles, realm: Owner): Promise<KeyFile | undefined> {
  const bytes = await data.read(realm, KEY_FILE);
  return bytes && parseKeyFile(data, realm, bytes);
}

/** Says whether it wrote. `change` sees the newest file, and returns nothing to leave it. */
export function changeKeyFile(
  data: DataFiles,
  realm: Owner,
  change: (file: KeyFile) => KeyFile | undefined,
): Promise<boolean> {
  return data.update(realm, KEY_FILE, (bytes) => {
    const changed = change(parseKeyFile(data, realm, bytes));
    return changed && formatKeyFile(changed);
  });
}

export function parseKeyFile(data: DataFiles, realm: Owner, bytes: Buffer): KeyFile {
  try {
    return keyFile.parse(JSON.parse(decodeText(bytes)));
  } catch (error) {
    // The JSON parser quotes the text around a fault, which here is a private key.
    if (error instanceof SyntaxError) throw unreadable(data, realm, 'it is not JSON');
    const [issue] = error instanceof z.ZodError ? error.issues : [];
    throw unreadable(
      data,
      realm,
      issue ? `${issue.path.join('.')}: ${issue.message}` : explain(error),
    );
  }
}

export function unreadable(data: DataFiles, realm: Owner, reason: string): Error {
  return new Error(
    `${data.pathOf(realm, KEY_FILE)} cannot be read (${reason}); restore it from a backup`,
  );
}

function formatKeyFile({ secret, signing, encryption }: KeyFile): string {
  const store = (key: DatedKey): z.input<typeof storedKey> => ({
    privateKey: key.privateKey.export({ format: 'pem', type: 'pkcs8' }).toString(),
    certificate: key.certificate.toString(),
    activeFrom: formatInstant(key.activeFrom),
    neededUntil: key.neededUntil === undefined ? undefined : formatInstant(key.neededUntil),
  });
  const file = {
    version: 1,
    secret,
    signing: signing.map(store),
    encryption: encryption.map(store),
  };
  return `${JSON.stringify(file, undefined, 2)}\n`;
}

async function newKeyFile(
  realm: Owner,
  given: Partial<Record<Use, KeyPair>>,
  now: number,
): Promise<KeyFile> {
  const first = async (use: Use): Promise<Timeline> => [
    { ...(given[use] ?? (await generateKeyPair(`${realm.id} ${use}`, now))), activeFrom: now },
  ];
  const [signing, encryption] = await Promise.all([first('signing'), first('encryption')]);
  return { secret: randomId() + randomId(), signing, encryption };
}
