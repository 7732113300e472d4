import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { type Replace, withFileLock } from '../../base/store/file-lock.js';
import { mapInSlices } from '../../base/time/slices.js';
import { Turns } from '../../base/time/turns.js';
import { checkNoRival, faultsOf, folderOf, loadRealm } from '../load-realms.js';
import { RealmWatcher } from '../realm-watcher.js';
import type { Realm } from '../realm.js';
import { Realms } from '../realms.js';
import { noteShutOut, type ShutOut, withShutOut } from '../shut-outs.js';
import { DraftFolder } from './draft-folder.js';
import { checkVariables, freshValues } from './given.js';
import { InvalidEdit } from './invalid-edit.js';
import { filled, RealmFiles } from './realm-files.js';
import { submitForReview } from './review.js';
import { shownFaults } from './shown-faults.js';
import { checkWritable, type WrittenFile } from './written-file.js';
import type { Group, Path, Written } from './written.js';

const ATTEMPTS = 3;
/** Of one editor, in one realm. */
const MAX_EDITS = 64;

export interface Edit {
  readonly file: WrittenFile;
  /** All that the file is to hold. */
  readonly data: Written;
  /** The part that changes: where it is, and its versions. */
  readonly path: Path;
  readonly old?: Group;
  readonly item?: Group;
  /** Set if the edit does nothing else. No fault that the files have already can stop it then. */
  readonly shutOut?: ShutOut;
}

/** Throws unless whoever asks for the edit may change this realm. */
type CheckMayEdit = (realmId: string) => Promise<void>;

interface Editor {
  readonly name: string;
  readonly checkMayEdit: CheckMayEdit;
}

export type Plan<T> = (files: RealmFiles) => Promise<T>;

/** The one way in which the broker changes a realm's YAML: lock, read, validate, replace, reload. */
@Injectable()
export class RealmWriter {
  private readonly byRealm = new Turns();
  private readonly byEditor = new Turns();

  constructor(
    private readonly watcher: RealmWatcher,
    private readonly realms: Realms,
  ) {}

  /**
   * Each editor has one place in a realm's queue, so one edit waits for one of each other editor's.
   * `plan` is asked again if the file has been edited by hand meanwhile.
   */
  async write<T extends Edit>(id: string, editor: Editor, plan: Plan<T>): Promise<T> {
    const own = `${id} ${editor.name}`;
    if (this.byEditor.lengthOf(own) >= MAX_EDITS)
      throw new Refusal(
        'too_many_requests',
        `${MAX_EDITS} of your edits to this realm are waiting`,
      );
    return this.byEditor.take(own, () => this.writeInTurn(id, editor.checkMayEdit, plan));
  }

  private writeInTurn<T extends Edit>(
    id: string,
    checkMayEdit: CheckMayEdit,
    plan: Plan<T>,
  ): Promise<T> {
    return this.byRealm.take(id, async () => {
      for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
        const edit = await this.attempt(id, checkMayEdit, plan);
        if (!edit) continue;
        await this.watcher.reload(id);
        return edit;
      }
      throw new Refusal('edit_stale', 'the file keeps changing');
    });
  }

  private async attempt<T extends Edit>(
    id: string,
    checkMayEdit: CheckMayEdit,
    plan: Plan<T>,
  ): Promise<T | undefined> {
    const { realmsFolder } = this.watcher;
    const { realmFile } = folderOf(realmsFolder, id);
    return locked(realmFile, async (replaceMain) => {
      const files = await RealmFiles.of(realmsFolder, id);
      const edit = await plan(files);
      await this.checkSharers(edit.file.path, checkMayEdit);
      checkVariables(edit.item, edit.old);
      const bytes = await edit.file.holding(edit.data, {
        isUrgent: edit.shutOut?.how === 'disabled',
      });
      const { realm, toNote } = await this.outcomeOf(id, edit, bytes);
      await submitForReview({ realm });
      if (toNote) await noteShutOut(realmFile, toNote);
      const save = (replace: Replace): Promise<boolean> => edit.file.save(bytes, replace);
      const isDone = await (edit.file === files.main
        ? save(replaceMain)
        : locked(edit.file.path, save));
      return isDone ? edit : undefined;
    });
  }

  /** What would be served after the edit. */
  private async outcomeOf(
    id: string,
    edit: Edit,
    bytes: Buffer,
  ): Promise<{ realm: Realm; toNote?: ShutOut }> {
    try {
      return { realm: await this.validate(id, edit, bytes) };
    } catch (error) {
      const [served, { shutOut }] = [this.realms.get(id), edit];
      if (!served || !shutOut || (await this.loadsAsItIs(id))) throw error;
      return { realm: withShutOut(served, shutOut), toNote: shutOut };
    }
  }

  private loadsAsItIs(id: string): Promise<boolean> {
    return loadRealm(this.watcher.realmsFolder, id)
      .then(this.watcher.vet)
      .then(
        () => true,
        () => false,
      );
  }

  /** A file that several realms read is changed only by an editor of them all. */
  private async checkSharers(path: string, checkMayEdit: CheckMayEdit): Promise<void> {
    const target = realpathSync(path);
    const isTarget = (file: string): boolean => existsSync(file) && realpathSync(file) === target;
    for (const { id, files } of this.realms.all)
      if ((await mapInSlices(files.keys(), isTarget)).includes(true)) await checkMayEdit(id);
  }

  private async validate(id: string, edit: Edit, bytes: Buffer): Promise<Realm> {
    const { realmsFolder, vet } = this.watcher;
    const fresh = freshValues(edit.item, edit.old).map(([, text]) => filled(text, {}));
    const draft = { path: edit.file.path, bytes, freshValues: new Set(fresh) };
    try {
      const folder = new DraftFolder(
        join(realmsFolder.folder, id),
        realmsFolder.environment,
        draft,
      );
      const realm = await loadRealm(realmsFolder, id, folder);
      checkNoRival(this.realms.all.find((other) => other.id !== id && other.url === realm.url));
      await vet(realm);
      return realm;
    } catch (error) {
      const item = { file: edit.file.path, path: edit.path };
      throw new InvalidEdit(shownFaults(faultsOf(error, realmsFolder, id), realmsFolder, id, item));
    }
  }
}

/** The lock is beside the file, so it binds all who can write that, whatever store they use. */
async function locked<T>(file: string, work: (replace: Replace) => Promise<T>): Promise<T> {
  await checkWritable(file);
  return withFileLock(file, work);
}
