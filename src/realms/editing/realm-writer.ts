import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { Injectable, type OnModuleInit } from '@nestjs/common';
import { explain, Refusal } from '../../base/errors/refusal.js';
import { Audit } from '../../base/log/audit.js';
import { type Replace, withFileLock } from '../../base/store/file-lock.js';
import { mapInSlices } from '../../base/time/slices.js';
import { Turns } from '../../base/time/turns.js';
import { checkNoRival, faultsOf, folderOf, loadRealm } from '../load-realms.js';
import type { RealmFolder } from '../realm-folder.js';
import { RealmWatcher } from '../realm-watcher.js';
import type { Realm } from '../realm.js';
import { Realms } from '../realms.js';
import {
  noteShutOut,
  setUnwritten,
  type ShutOut,
  unwrittenBeside,
  withShutOut,
} from '../shut-outs.js';
import { DraftFolder } from './draft-folder.js';
import { checkVariables, freshValues } from './given.js';
import { InvalidEdit } from './invalid-edit.js';
import { filled, isUnreadable, RealmFiles } from './realm-files.js';
import { isDryRun, submitForReview, unreviewed } from './review.js';
import { type Rewrite, RewrittenFolder, saveAll } from './rewrite.js';
import { Saves, summaryOf } from './saves.js';
import { type EditedItem, shownFaults } from './shown-faults.js';
import { disabling, shutOutBy } from './shutting-out.js';
import { removeUnusedFiles } from './unused-files.js';
import { checkWritable, type Edit } from './written-file.js';

const ATTEMPTS = 3;
/** Of one editor, in one realm. */
const MAX_EDITS = 64;

/** Throws unless whoever asks for the edit may change this realm. */
type CheckMayEdit = (realmId: string) => Promise<void>;

interface Editor {
  readonly name: string;
  readonly checkMayEdit: CheckMayEdit;
}

export type Plan<T> = (files: RealmFiles) => Promise<T>;

/** The one way in which the broker changes a realm's YAML: lock, read, validate, replace, reload. */
@Injectable()
export class RealmWriter implements OnModuleInit {
  private readonly byRealm = new Turns();
  private readonly byEditor = new Turns();

  constructor(
    private readonly watcher: RealmWatcher,
    private readonly realms: Realms,
    private readonly saves: Saves,
    private readonly audit: Audit,
  ) {}

  onModuleInit(): void {
    const catchUp = ({ id }: { id: string }): void =>
      void this.byRealm.take(id, () => this.writeDown(id));
    this.realms.all.forEach(catchUp);
    this.realms.whenChanged(catchUp);
  }

  /**
   * Each editor has one place in a realm's queue, so one edit waits for one of each other editor's.
   * `plan` is asked again if the file has been edited by hand meanwhile.
   */
  write<T extends Edit>(id: string, editor: Editor, plan: Plan<T>): Promise<T> {
    return this.inTurn(id, editor, () => this.attempt(id, editor, plan));
  }

  /** Replaces whole files, and so needs none that can be read. Gives the realm that they make. */
  rewrite(id: string, editor: Editor, plan: () => Promise<Rewrite>): Promise<Realm> {
    const { folder, environment } = this.watcher.realmsFolder;
    const { realmFile } = folderOf(this.watcher.realmsFolder, id);
    const attempt = async (replaceMain: Replace): Promise<Realm | undefined> => {
      const rewrite = await plan();
      const paths = [...rewrite.files.keys()];
      for (const path of [...paths, ...rewrite.adopted].filter(existsSync))
        await this.checkSharers(path, editor.checkMayEdit);
      for (const path of paths.filter(existsSync)) await checkWritable(path);
      const after = await this.load(
        id,
        new RewrittenFolder(join(folder, id), environment, rewrite),
      );
      await submitForReview({ realm: after });
      // A copy that is kept beside a file is no part of the version.
      const read = paths.filter((path) => after.files.has(path));
      const save = { after, paths: read, by: editor.name, summary: rewrite.summary };
      const write = (): Promise<boolean> => saveAll(rewrite.files, realmFile, replaceMain);
      return (await this.saves.make(save, write)) ? after : undefined;
    };
    return this.inTurn(id, editor, () => locked(realmFile, attempt));
  }

  private async inTurn<T>(
    id: string,
    editor: Editor,
    attempt: () => Promise<T | undefined>,
  ): Promise<T> {
    const own = `${id} ${editor.name}`;
    if (this.byEditor.lengthOf(own) >= MAX_EDITS)
      throw new Refusal(
        'too_many_requests',
        `${MAX_EDITS} of your edits to this realm are waiting`,
      );
    return this.byEditor.take(own, () =>
      this.byRealm.take(id, async () => {
        if (!isDryRun()) await this.writeDown(id);
        for (let count = 0; count < ATTEMPTS; count++) {
          const before = this.realms.get(id);
          const done = await attempt();
          if (!done) continue;
          await this.watcher.reload(id);
          await this.tidyUp(id, before);
          return done;
        }
        throw new Refusal('edit_stale', 'the file keeps changing');
      }),
    );
  }

  /** The edit stands whatever happens here, and the next one tries again. */
  private async tidyUp(id: string, before: Realm | undefined): Promise<void> {
    const after = this.realms.get(id);
    if (!before || !after || this.watcher.faults.has(id)) return;
    await removeUnusedFiles(before, after, this.realms.all).catch(() => undefined);
  }

  private async attempt<T extends Edit>(
    id: string,
    editor: Editor,
    plan: Plan<T>,
  ): Promise<T | undefined> {
    const { realmsFolder } = this.watcher;
    return locked(folderOf(realmsFolder, id).realmFile, async (replaceMain) => {
      try {
        const files = await RealmFiles.of(realmsFolder, id);
        const edit = await plan(files);
        return (await this.save(id, editor, files, edit, replaceMain)) ? edit : undefined;
      } catch (error) {
        const noted = isUnreadable(error) && (await this.noteDisabling(id, editor, plan));
        if (!noted) throw error;
        return noted;
      }
    });
  }

  private async save(
    id: string,
    { name, checkMayEdit }: Editor,
    files: RealmFiles,
    edit: Edit,
    replaceMain: Replace,
  ): Promise<boolean> {
    await this.checkSharers(edit.file.path, checkMayEdit);
    checkVariables(edit.item, edit.old);
    const shutOut = shutOutBy(edit, folderOf(this.watcher.realmsFolder, id));
    const bytes = await edit.file.holding(edit.data, { isUrgent: shutOut !== undefined });
    const { realm, toNote } = await this.outcomeOf(id, edit, bytes, shutOut);
    await submitForReview({ realm });
    if (toNote) await noteShutOut(files.main.path, toNote);
    const save = (replace: Replace): Promise<boolean> => edit.file.save(bytes, replace);
    const paths = toNote || edit.file.holds(bytes) ? [] : [edit.file.path];
    return this.saves.make({ after: realm, paths, by: name, summary: summaryOf(edit) }, () =>
      edit.file === files.main ? save(replaceMain) : locked(edit.file.path, save),
    );
  }

  /** A file that cannot be read cannot be changed. An edit that only disables is noted beside it. */
  private async noteDisabling<T extends Edit>(
    id: string,
    editor: Editor,
    plan: Plan<T>,
  ): Promise<T | undefined> {
    const [{ realmsFolder }, served] = [this.watcher, this.realms.get(id)];
    if (!served) return undefined;
    const edit = await RealmFiles.of(realmsFolder, id, served)
      .then(plan)
      .catch(() => undefined);
    const shutOut = edit && shutOutBy(edit, folderOf(realmsFolder, id));
    if (!edit || shutOut?.how !== 'disabled') return undefined;
    await this.checkSharers(edit.file.path, editor.checkMayEdit);
    await submitForReview({ realm: withShutOut(served, shutOut) });
    const others = (await unwrittenBeside(served.file)).filter(
      (one) => one.list !== shutOut.list || one.id !== shutOut.id,
    );
    await setUnwritten(served.file, [...others, { ...shutOut, how: 'disabled', by: editor.name }]);
    return edit;
  }

  /** Moves what was noted into the files, once they can be read. Until then the note holds. */
  private async writeDown(id: string): Promise<void> {
    const { realmsFolder } = this.watcher;
    const { realmFile } = folderOf(realmsFolder, id);
    const writeFirst = async (replaceMain: Replace): Promise<void> => {
      const [first, ...rest] = await unwrittenBeside(realmFile);
      if (!first) return;
      const files = await RealmFiles.of(realmsFolder, id);
      const edit = await disabling(files, first);
      // Her rights were checked when it was noted.
      const editor = { name: first.by, checkMayEdit: () => Promise.resolve() };
      if (!edit || (await this.save(id, editor, files, edit, replaceMain)))
        await setUnwritten(realmFile, rest);
    };
    const { length } = await unwrittenBeside(realmFile);
    try {
      for (let count = 0; count < length; count++)
        await unreviewed(() => locked(realmFile, writeFirst));
      if (length > 0) await this.watcher.reload(id);
    } catch (error) {
      if (!isUnreadable(error))
        this.audit.warn('shut_out_unwritten', { realm: id, detail: explain(error) });
    }
  }

  /** What would be served after the edit. No fault that the files have already stops a shut-out. */
  private async outcomeOf(
    id: string,
    edit: Edit,
    bytes: Buffer,
    shutOut: ShutOut | undefined,
  ): Promise<{ realm: Realm; toNote?: ShutOut }> {
    try {
      return { realm: await this.validate(id, edit, bytes) };
    } catch (error) {
      const served = this.realms.get(id);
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

  private validate(id: string, edit: Edit, bytes: Buffer): Promise<Realm> {
    const { folder, environment } = this.watcher.realmsFolder;
    const fresh = freshValues(edit.item, edit.old).map(([, text]) => filled(text, {}));
    const draft = { path: edit.file.path, bytes, freshValues: new Set(fresh) };
    const item = { file: edit.file.path, path: edit.path };
    return this.load(id, new DraftFolder(join(folder, id), environment, draft), item);
  }

  private async load(id: string, draft: RealmFolder, item?: EditedItem): Promise<Realm> {
    const { realmsFolder, vet } = this.watcher;
    try {
      const realm = await loadRealm(realmsFolder, id, draft);
      checkNoRival(this.realms.all.find((other) => other.id !== id && other.url === realm.url));
      await vet(realm);
      return realm;
    } catch (error) {
      throw new InvalidEdit(shownFaults(faultsOf(error, realmsFolder, id), realmsFolder, id, item));
    }
  }
}

/** The lock is beside the file, so it binds all who can write that, whatever store they use. */
async function locked<T>(file: string, work: (replace: Replace) => Promise<T>): Promise<T> {
  await checkWritable(file);
  return withFileLock(file, work);
}
