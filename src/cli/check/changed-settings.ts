import { isDeepStrictEqual } from 'node:util';
import { parse } from 'yaml';
import { decodeText } from '../../base/text/decode.js';
import { REALM_FILE } from '../../realms/realm-folder.js';
import type { Realm } from '../../realms/realm.js';

/** These decide nobody's access or claims. Any other setting is taken to. */
const HARMLESS = new Set(['name', 'languages', 'mail', 'events', 'traces', 'tests']);

export function mayDecideOtherwise(was: Realm, is: Realm): boolean {
  return !isDeepStrictEqual(decidingIn(was), decidingIn(is));
}

function decidingIn({ snapshot }: Realm): Map<string, unknown> {
  const files = new Map<string, unknown>(snapshot.contents);
  const text = decodeText(snapshot.contents.get(REALM_FILE) ?? Buffer.from('{}'));
  const settings = Object.entries(parse(text) as Record<string, unknown>);
  return files.set(REALM_FILE, new Map(settings.filter(([name]) => !HARMLESS.has(name))));
}
