import { marksAt } from '../schema/marks.js';
import type { Schemas } from '../schema/walk.js';
import { looksLikePasswordHash } from '../secret-shapes.js';
import { invalid } from './invalid-edit.js';
import { isBareVariable, KEPT } from './shown.js';
import { type Group, isGroup } from './written.js';

export interface Hasher {
  readonly hash: (password: string) => Promise<string>;
  /** Why a hash that was made elsewhere cannot be used, if it cannot. */
  readonly faultIn: (hash: string) => Promise<string | undefined>;
}

/** Under this name an admin gives a setting's ready-made hash. The file knows only the setting. */
export const hashFieldOf = (setting: string): string => `${setting}Hash`;

/** The item that was accepted from `given`, with a hash in each setting that holds one. */
export async function withHashes(
  item: Group,
  given: unknown,
  schemas: Schemas,
  hasher: Hasher,
): Promise<Group> {
  const result = { ...item };
  const settings = new Set(Object.keys(item).map((name) => name.replace(/Hash$/, '')));
  for (const name of settings) {
    if (!marksAt(schemas, name).has('hashed')) continue;
    const field = hashFieldOf(name);
    const [value, ready] = [item[name], item[field] ?? undefined];
    const isKept = (isGroup(given) && given[name] === KEPT) || isBareVariable(value);
    const clear = typeof value === 'string' && !isKept ? value : undefined;
    delete result[field];
    if (ready !== undefined) {
      if (clear !== undefined) throw invalid([field], `cannot be given with ${name}; remove one`);
      if (typeof ready !== 'string') throw invalid([field], 'must be a single value');
      const fault = await hasher.faultIn(ready);
      if (fault) throw invalid([field], fault);
      result[name] = ready;
    } else if (clear !== undefined) {
      checkIsPassword(name, clear);
      result[name] = await hasher.hash(clear);
    }
  }
  return result;
}

function checkIsPassword(name: string, clear: string): void {
  if (!/^[^\r\n]{1,1024}$/.test(clear))
    throw invalid([name], 'must be one line of 1 to 1024 characters');
  // Hashed again, it would let in whoever has the hash, and not whoever has the password.
  if (looksLikePasswordHash(clear))
    throw invalid([name], `is a hash, and not a password; send it as ${hashFieldOf(name)}`);
}
