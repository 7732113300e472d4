import type { KeyFile } from './key-file.js';
import { type KeyOwner, keysInUse, type Use, USES } from './key-timeline.js';
import { pseudonym } from './realm-keys.js';

const ID_LENGTH = 12;

/** What nodes tell each other of a realm's keys. Nothing in it is secret. */
export interface KeySummary extends Readonly<Record<Use, readonly string[]>> {
  /** A pseudonym made with the secret. Absent until the realm has a key file. */
  readonly secret?: string;
}

export interface Difference {
  readonly reason: string;
  /** `rotation`: they have keys in common. `secret`: no change to a shared file can explain it. */
  readonly kind: 'rotation' | 'keys' | 'secret';
}

export const secretPrint = (file: KeyFile): string =>
  pseudonym(file, 'key summary').slice(0, 2 * ID_LENGTH);

export function summarize(realm: KeyOwner, file: KeyFile | undefined, now: number): KeySummary {
  const ids = (use: Use): string[] =>
    keysInUse(realm, use, file, now).map(({ id }) => id.slice(0, ID_LENGTH));
  return {
    secret: file && secretPrint(file),
    signing: ids('signing'),
    encryption: ids('encryption'),
  };
}

export function differenceOf(ours: KeySummary, theirs: KeySummary): Difference | undefined {
  if (ours.secret !== theirs.secret) {
    if (!ours.secret)
      return { kind: 'keys', reason: 'they have a key file, and this node has none' };
    if (!theirs.secret)
      return { kind: 'keys', reason: 'this node has a key file, and they have none' };
    return { kind: 'secret', reason: 'its key file has another pairwise secret' };
  }
  const uses = USES.filter((use) => ours[use].join() !== theirs[use].join());
  if (uses.length === 0) return undefined;
  return uses.every((use) => ours[use].some((id) => theirs[use].includes(id)))
    ? { kind: 'rotation', reason: 'a rotation has not reached every node' }
    : { kind: 'keys', reason: `it has other keys for ${uses.join(' and ')}` };
}
