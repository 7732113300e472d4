import { subtle } from 'node:crypto';
import { dirname, isAbsolute, join } from 'node:path';
import { digest } from '../base/text/secrets.js';
import { mapInSlices } from '../base/time/slices.js';
import type { Realm } from '../realms/realm.js';

/** One of the files that a version of a realm was read from. */
export interface VersionFile {
  /** As the realm asked for it. */
  readonly name: string;
  /** With `${NAME}` in the place of a variable's value. */
  readonly shownName: string;
  readonly digest: string;
  /** Absent from a file whose content History does not keep. */
  readonly read?: () => Promise<Buffer>;
}

type Source = Pick<Realm, 'snapshot' | 'redact' | 'operatorsFiles' | 'file'>;

export const pathIn = ({ file }: Pick<Realm, 'file'>, name: string): string =>
  isAbsolute(name) ? name : join(dirname(file), name);

/** A file of certificates can have the key in it too. */
export const holdsKey = (name: string, bytes: Buffer): boolean =>
  !/\.ya?ml$/i.test(name) && bytes.includes('PRIVATE KEY-----');

/** In the order of their names. */
export function filesOf(realm: Source): Promise<VersionFile[]> {
  const contents = [...realm.snapshot.contents].toSorted(([one], [other]) =>
    one < other ? -1 : 1,
  );
  return mapInSlices(contents, async ([name, bytes]) => {
    const isKept = !realm.operatorsFiles.has(pathIn(realm, name)) && !holdsKey(name, bytes);
    // Off the main thread, since metadata can be large.
    const sum = Buffer.from(await subtle.digest('SHA-256', bytes as Buffer<ArrayBuffer>));
    return {
      name,
      shownName: realm.redact(name),
      digest: sum.toString('base64url'),
      read: isKept ? () => Promise.resolve(bytes) : undefined,
    };
  });
}

/** It would let somebody test guesses at a secret, so it is never shown. */
export const fingerprintOf = (files: readonly VersionFile[]): string =>
  digest(JSON.stringify(files.map((file) => [file.name, file.digest])));

export interface FileChange {
  readonly name: string;
  readonly change: 'added' | 'changed' | 'removed';
}

export function fileChanges(
  before: readonly VersionFile[],
  after: readonly VersionFile[],
): FileChange[] {
  const [was, is] = [before, after].map((all) => new Map(all.map((one) => [one.name, one])));
  return [...new Map([...is!, ...was!]).values()].flatMap(({ name, shownName }): FileChange[] => {
    const [old, next] = [was!.get(name), is!.get(name)];
    if (old?.digest === next?.digest) return [];
    return [{ name: shownName, change: !old ? 'added' : next ? 'changed' : 'removed' }];
  });
}
