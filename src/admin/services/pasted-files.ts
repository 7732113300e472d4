import { createHash } from 'node:crypto';
import { statSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { Injectable } from '@nestjs/common';
import { explain } from '../../base/errors/refusal.js';
import { createFile } from '../../base/store/file-lock.js';
import { mapInSlices } from '../../base/time/slices.js';
import { readCertificates } from '../../keys/certificates.js';
import { readEntities } from '../../metadata/read-entities.js';
import { readPublicKeys } from '../../metadata/public-keys.js';
import { invalid } from '../../realms/editing/invalid-edit.js';
import { filesOfDryRun } from '../../realms/editing/review.js';
import { PASTED, renew } from '../../realms/editing/unused-files.js';
import { checkWritable } from '../../realms/editing/written-file.js';
import { folderOf } from '../../realms/load-realms.js';
import type { RealmFolder } from '../../realms/realm-folder.js';
import { RealmWatcher } from '../../realms/realm-watcher.js';
import type { Admin } from '../access/admin.js';
import { ServedRealms } from './served-realms.js';

const MAX_MIB = 128;
/** What the smallest file takes of a disk. */
const BLOCK = 4096;

type FileKind = 'metadata' | 'certificate' | 'keys';

/** Keeps peers' documents in a realm's folder, for its settings to name. */
@Injectable()
export class PastedFiles {
  constructor(
    private readonly served: ServedRealms,
    private readonly watcher: RealmWatcher,
  ) {}

  /**
   * Returns the file's name. That comes from its content, so it never takes another file's place.
   * A dry run only holds it in memory.
   */
  async store(
    admin: Admin,
    realmId: string,
    kind: FileKind,
    content: string | Buffer,
  ): Promise<string> {
    const realm = await this.served.toEdit(admin, realmId);
    const folder = folderOf(this.watcher.realmsFolder, realmId);
    await checkWritable(folder.realmFile);
    const bytes = await checked(kind, Buffer.from(content)).catch((error: unknown) => {
      throw invalid([kind], `cannot be used: ${explain(error)}`);
    });
    const hash = createHash('sha256').update(bytes).digest('hex').slice(0, 24);
    const name = `${kind}-${hash}.${kind === 'metadata' ? 'xml' : 'pem'}`;
    if (!folder.has(name)) await checkRoom(folder, kind, bytes.length);
    const path = folder.pathOf(name);
    if (filesOfDryRun()?.set(path, bytes)) return name;
    await createFile(path, bytes);
    // A new time on a file in use would have the realm loaded again.
    if (!realm.files.has(path)) await renew(path);
    this.served.recordChange(admin, realm, 'create', { target: `files/${name}` });
    return name;
  }
}

async function checkRoom(folder: RealmFolder, kind: FileKind, more: number): Promise<void> {
  const names = (await readdir(folder.pathOf('.'))).filter((name) => PASTED.test(name));
  const sizes = await mapInSlices(names, (name) =>
    Math.max(BLOCK, statSync(folder.pathOf(name), { throwIfNoEntry: false })?.size ?? 0),
  );
  if (sizes.reduce((sum, size) => sum + size, more) <= MAX_MIB * 2 ** 20) return;
  throw invalid(
    [kind],
    `does not fit: a realm keeps ${MAX_MIB} MiB of pasted files; delete unused ones`,
  );
}

async function checked(kind: FileKind, bytes: Buffer): Promise<Buffer> {
  // Written anew, so that a private key that was pasted with them is not kept.
  if (kind === 'certificate') return Buffer.from(readCertificates(bytes).join(''));
  if (kind === 'keys')
    return Buffer.from(
      readPublicKeys(bytes)
        .map((key) => key.export({ type: 'spki', format: 'pem' }))
        .join(''),
    );
  await readEntities(bytes, { allowLegacy: false });
  return bytes;
}
