import type { Entry } from 'ldapts';
import { rawValuesOf, textsOf } from './entries.js';

export const [SID, SID_HISTORY, TOKEN_GROUPS] = ['objectSid', 'sIDHistory', 'tokenGroups'];
export const PRIMARY_GROUP = 'primaryGroupID';

/** MS-DTYP, 2.4.2.2: a revision, a count, six bytes of authority, and four for each further part. */
function asText(bytes: Buffer): string {
  const count = bytes[1] ?? 0;
  if (bytes.length !== 8 + 4 * count) throw new Error('it gave a SID that is none');
  const parts = Array.from({ length: count }, (_none, at) => bytes.readUInt32LE(8 + 4 * at));
  return ['S', bytes[0], bytes.readUIntBE(2, 6), ...parts].join('-');
}

export function sidAsBytes(sid: string): Buffer {
  const [revision = 1, authority = 0, ...parts] = sid.split('-').slice(1).map(Number);
  const bytes = Buffer.alloc(8 + 4 * parts.length);
  bytes.set([revision, parts.length]);
  bytes.writeUIntBE(authority, 2, 6);
  parts.forEach((part, at) => bytes.writeUInt32LE(part, 8 + 4 * at));
  return bytes;
}

export function sidsOf(entry: Entry, attribute: string): string[] {
  return rawValuesOf(entry, attribute).map((value) => asText(Buffer.from(value)));
}

/** An entry holds only the last part of its primary group's SID. The rest is as in its own. */
export function primaryGroupOf(user: Entry): string | undefined {
  const [last] = textsOf(user, PRIMARY_GROUP);
  return last && sidsOf(user, SID)[0]?.replace(/\d+$/, () => last);
}
