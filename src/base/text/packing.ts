import { promisify } from 'node:util';
import { deflateRaw, inflateRaw } from 'node:zlib';

const [deflate, inflate] = [promisify(deflateRaw), promisify(inflateRaw)];

/** Compressed off the main thread, as text for a record. */
export async function pack(content: string | Buffer): Promise<string> {
  return (await deflate(content)).toString('base64');
}

/** Only for what `pack` made, since it has no limit. */
export function unpack(packed: string): Promise<Buffer> {
  return inflate(Buffer.from(packed, 'base64'));
}
