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
  const bytes = await data.read(realm, FILE);
  if (!bytes) {
    await data.create(realm, FILE, await newKeyFile(realm, Date.now()));
    return openKeyFile(data, realm);
  }
  try {
    return keyFile.parse(JSON.parse(decodeText(bytes)));
  } catch (error) {
    // The JSON parser quotes the text around a fault, which here is a private key.
    const reason = error instanceof SyntaxError ? 'it is not JSON' : explain(error);
    throw new Error(
      `${data.pathOf(realm, FILE)} cannot be read; restore it from a backup: ${reason}`,
    );
  }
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
