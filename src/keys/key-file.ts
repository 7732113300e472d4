import { createPrivateKey, X509Certificate } from 'node:crypto';
import { z } from 'zod';
import { explain } from '../errors/refusal.js';
import type { DataFolder } from '../store/data-folder.js';
import type { Owner } from '../store/records.js';
import { decodeText } from '../text/decode.js';
import { randomId } from '../text/secrets.js';
import { formatInstant } from '../text/time.js';
import { generateKeyPair, type KeyPair, keyPair } from './key-pair.js';

const FILE = 'keys.json';

const storedKey = z
  .object({ privateKey: z.string(), certificate: z.string(), createdAt: z.iso.datetime() })
  .transform((key) =>
    keyPair(createPrivateKey(key.privateKey), new X509Certificate(key.certificate)),
  );

const keyFile = z.object({
  version: z.literal(1),
  /** The root of pairwise names. To lose it renames every user at applications that use them. */
  secret: z.string().min(32),
  signing: z.tuple([storedKey], storedKey),
  encryption: z.tuple([storedKey], storedKey),
});

export type KeyFile = z.output<typeof keyFile>;

/** Reads a realm's key file, and makes it first if there is none. A damaged one is never replaced. */
export async function openKeyFile(data: DataFolder, realm: Owner): Promise<KeyFile> {
  const existing = await readKeyFile(data, realm);
  if (existing) return existing;
  await data.create(realm, FILE, await newKeyFile(realm, Date.now()));
  const created = await readKeyFile(data, realm);
  if (!created) throw unreadable(data, realm, 'it is a link to nothing');
  return created;
}

/** Finds at start-up what would otherwise spoil the realm's first sign-in. */
export async function checkKeyFile(data: DataFolder, realm: Owner): Promise<void> {
  if (!(await readKeyFile(data, realm))) await data.checkWritable(realm);
}

async function readKeyFile(data: DataFolder, realm: Owner): Promise<KeyFile | undefined> {
  const bytes = await data.read(realm, FILE);
  if (!bytes) return undefined;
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

function unreadable(data: DataFolder, realm: Owner, reason: string): Error {
  return new Error(
    `${data.pathOf(realm, FILE)} cannot be read (${reason}); restore it from a backup`,
  );
}

async function newKeyFile(realm: Owner, now: number): Promise<string> {
  const store = ({ privateKey, certificate }: KeyPair): z.input<typeof storedKey> => ({
    privateKey: privateKey.export({ format: 'pem', type: 'pkcs8' }).toString(),
    certificate: certificate.toString(),
    createdAt: formatInstant(now),
  });
  const [signing, encryption] = await Promise.all([
    generateKeyPair(`${realm.id} signing`, now),
    generateKeyPair(`${realm.id} encryption`, now),
  ]);
  const file: z.input<typeof keyFile> = {
    version: 1,
    secret: randomId() + randomId(),
    signing: [store(signing)],
    encryption: [store(encryption)],
  };
  return `${JSON.stringify(file, undefined, 2)}\n`;
}
