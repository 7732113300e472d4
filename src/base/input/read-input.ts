import { createReadStream } from 'node:fs';
import { Refusal } from '../errors/refusal.js';
import { decodeText } from '../text/decode.js';
import { METADATA_LIMITS } from '../xml/limits.js';

/** A file, or for `-` standard input. */
export async function readInput(file: string): Promise<Buffer> {
  const stream: AsyncIterable<Buffer> = file === '-' ? process.stdin : createReadStream(file);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > METADATA_LIMITS.bytes)
      throw new Refusal('message_too_large', `it is larger than ${METADATA_LIMITS.bytes} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Its spaces count, and the end of its line does not. */
export async function readPassword(file: string): Promise<string> {
  return decodeText(await readInput(file)).replace(/\r?\n$/, '');
}

/** Never an argument, which every user of the machine could see. */
export async function readKeyPassword(file: string | undefined): Promise<string> {
  const { CROSSREALM_KEY_PASSWORD: own = '', CROSSREALM_KEY_PASSWORD_FILE: named } = process.env;
  if (!file && own && named)
    throw new Error(
      'CROSSREALM_KEY_PASSWORD and CROSSREALM_KEY_PASSWORD_FILE are both set; keep one',
    );
  const holder = file || named;
  return holder ? readPassword(holder) : own;
}
