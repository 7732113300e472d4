import { readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { randomId } from '../base/text/secrets.js';
import type { Realm } from './realm.js';
import { usernameKey } from './schema/users.js';

const shutOut = z.object({
  list: z.enum(['applications', 'trustedIdps', 'users']),
  id: z.string(),
  how: z.enum(['disabled', 'removed']),
});
const noted = z.object({ version: z.literal(1), shutOuts: z.array(shutOut) });
const unwritten = shutOut.extend({ how: z.literal('disabled'), by: z.string() });
const waiting = z.object({ version: z.literal(1), shutOuts: z.array(unwritten) });

/** A user, an application or a trusted IdP that an admin has disabled or removed. */
export type ShutOut = Readonly<z.output<typeof shutOut>>;

/** One that the files do not say yet, because they were not valid YAML. */
export type Unwritten = Readonly<z.output<typeof unwritten>>;

/**
 * While a realm's files do not load, its last good version is served, and would still let in whom an
 * admin has shut out since. A note beside the files names those, for every node. The files themselves
 * cannot: in a broken one, a typing mistake looks like a removal.
 */
const noteBeside = (realmFile: string): string => join(dirname(realmFile), '.shut-out.json');

/** Unlike the other note, this one holds for files that load too, until they say the same. */
export const unwrittenNote = (realmFile: string): string =>
  join(dirname(realmFile), '.shut-out-unwritten.json');

/** Call it under the lock of the realm's file. */
export async function noteShutOut(realmFile: string, one: ShutOut): Promise<void> {
  await writeNote(noteBeside(realmFile), [...(await shutOutsBeside(realmFile)), one]);
}

/** Call it under the lock of the realm's file. */
export async function setUnwritten(realmFile: string, all: readonly Unwritten[]): Promise<void> {
  const note = unwrittenNote(realmFile);
  await (all.length > 0 ? writeNote(note, all) : rm(note, { force: true }));
}

export const unwrittenBeside = (realmFile: string): Promise<Unwritten[]> =>
  readNote(unwrittenNote(realmFile), waiting);

async function writeNote(note: string, shutOuts: readonly ShutOut[]): Promise<void> {
  const draft = `${note}.${randomId()}.tmp`;
  await writeFile(draft, JSON.stringify({ version: 1, shutOuts }), { flush: true });
  await rename(draft, note);
}

/** For files that load, and so say it all themselves. A read-only folder has no note. */
export async function forgetShutOuts(realmFile: string): Promise<void> {
  await rm(noteBeside(realmFile), { force: true }).catch(() => undefined);
}

/** The same object, if it lets in none of them. */
export async function withShutOuts(realm: Realm): Promise<Realm> {
  const rest = await withUnwritten(realm);
  return (await shutOutsBeside(realm.file)).reduce(withShutOut, rest);
}

export async function withUnwritten(realm: Realm): Promise<Realm> {
  return (await unwrittenBeside(realm.file)).reduce(withShutOut, realm);
}

const shutOutsBeside = (realmFile: string): Promise<ShutOut[]> =>
  readNote(noteBeside(realmFile), noted);

async function readNote<T>(note: string, schema: z.ZodType<{ shutOuts: T[] }>): Promise<T[]> {
  try {
    return schema.parse(JSON.parse(await readFile(note, 'utf8'))).shutOuts;
  } catch {
    return [];
  }
}

export function withShutOut(realm: Realm, { list, id, how }: ShutOut): Realm {
  const stays = (item: { enabled: boolean }): boolean => how === 'disabled' && !item.enabled;
  const left = <T>(item: T): T[] => (how === 'removed' ? [] : [{ ...item, enabled: false }]);
  if (list !== 'users') {
    const peer = realm[list].find((one) => one.id === id);
    if (!peer || stays(peer)) return realm;
    return { ...realm, [list]: realm[list].flatMap((one) => (one === peer ? left(one) : [one])) };
  }
  const user = realm.users.get(usernameKey(id));
  if (!user || stays(user)) return realm;
  const users = [...realm.users].flatMap(([key, one]) =>
    (one === user ? left(one) : [one]).map((kept) => [key, kept] as const),
  );
  return { ...realm, users: new Map(users) };
}
