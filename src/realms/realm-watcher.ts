import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { explain } from '../base/errors/refusal.js';
import type { Audit } from '../base/log/audit.js';
import { areCurrent, stampOf } from '../base/store/file-stamp.js';
import type { Clock } from '../base/time/clock.js';
import { mapInSlices } from '../base/time/slices.js';
import { Turns } from '../base/time/turns.js';
import { type Fault, FaultyFiles } from './faults.js';
import {
  checkNoRival,
  faultsOf,
  folderOf,
  loadRealm,
  NoRealms,
  realmIds,
  type RealmsFolder,
} from './load-realms.js';
import type { RealmFolder } from './realm-folder.js';
import type { Realm } from './realm.js';
import type { Realms } from './realms.js';
import { wasRemoved } from './removed-realms.js';
import { SettledFolder } from './settled-folder.js';
import { type Settled, Settling } from './settling.js';
import { forgetShutOuts, unwrittenNote, withShutOuts } from './shut-outs.js';
import { forgetFile } from './yaml/yaml-source.js';

const PAUSE = 400;
/** Many realms take longer to look at, and are looked at less often. An edit still shows in two seconds. */
const PAUSE_PER_REALM = 1;
const LONGEST_PAUSE = 1200;

type Stamps = ReadonlyMap<string, string>;

/**
 * Keeps the served realms in step with their files. It compares stamps, since change events miss
 * swapped links and network file systems. A broken edit leaves the last good version serving.
 */
export class RealmWatcher {
  /** The files of each realm's last attempt to load, good or bad, with their stamps. */
  private readonly tried: Map<string, Stamps>;
  private readonly broken = new Map<string, readonly Fault[]>();
  /** What the last look saw of each realm that had changed, and which realms it missed. */
  private readonly changing = new Map<string, { settling: Settling; others: Stamps }>();
  private missing = new Set<string>();
  /** The latest version of each realm that has stood still, until its turn comes. */
  private readonly due = new Map<string, ReadonlyMap<string, Settled>>();
  private folderFault?: string;
  /** By realm, so that a large one holds up no other. */
  private readonly turns = new Turns();

  constructor(
    readonly realmsFolder: RealmsFolder,
    private readonly realms: Realms,
    private readonly audit: Audit,
    /** Throws if a realm that has loaded must still not be served. */
    readonly vet: (realm: Realm) => Promise<void>,
  ) {
    this.tried = new Map(realms.all.map(({ id, files }) => [id, files]));
  }

  /** By realm: why its files, as they now are, are not being served. */
  get faults(): ReadonlyMap<string, readonly Fault[]> {
    return this.broken;
  }

  /** Does not keep the process alive. */
  async watch(clock: Clock, until: AbortSignal): Promise<void> {
    for (const { id, file } of this.realms.all) if (!this.broken.has(id)) void forgetShutOuts(file);
    for (;;) {
      const isCalm = this.changing.size + this.missing.size === 0;
      const longer = isCalm ? this.tried.size * PAUSE_PER_REALM : 0;
      await clock.sleep(Math.min(PAUSE + longer, LONGEST_PAUSE));
      if (until.aborted) break;
      await this.look();
    }
    for (const id of this.tried.keys()) this.forgetFiles(id);
    for (const id of this.changing.keys()) this.dropSightings(id);
  }

  /** Serves the files as they are now, for one who knows that they are complete. */
  reload(id: string): Promise<void> {
    return this.turns.take(id, () => {
      // What was seen earlier must not be served after this.
      this.dropSightings(id);
      return this.load(id, folderOf(this.realmsFolder, id));
    });
  }

  /** Waits a little, if the realm's files are not those that were last tried. With no id: the list of realms. */
  async catchUp(id?: string): Promise<void> {
    const ids = await this.behindOn(id);
    const before = ids.map((one) => this.tried.get(one));
    const giveUpAt = performance.now() + 2 * LONGEST_PAUSE + PAUSE;
    while (
      ids.some((one, at) => this.tried.get(one) === before[at]) &&
      performance.now() < giveUpAt
    )
      await sleep(PAUSE / 10);
  }

  private async behindOn(id: string | undefined): Promise<string[]> {
    if (id === undefined) return this.comeOrGone();
    const tried = this.tried.get(id);
    if (!tried) return this.comeOrGone().filter((one) => one === id);
    const areSame = await mapInSlices(tried, ([path, stamp]) => stampOf(path) === stamp);
    return areSame.includes(false) ? [id] : [];
  }

  private comeOrGone(): string[] {
    const present = this.presentIds();
    if (!present) return [];
    return [...present, ...this.tried.keys()].filter(
      (id) => present.has(id) !== this.tried.has(id),
    );
  }

  /** Stops serving a realm, for one who knows that its folder is gone. */
  drop(id: string): Promise<void> {
    return this.turns.take(id, async () => {
      this.dropSightings(id);
      this.remove(id);
    });
  }

  private async load(id: string, folder: RealmFolder): Promise<void> {
    const isUnsettled = (): boolean => folder instanceof SettledFolder && folder.isUnsettled;
    try {
      const realm = await loadRealm(this.realmsFolder, id, folder);
      if (isUnsettled()) return;
      // Another node may just have moved a shut-out from its note into a later version.
      if (this.broken.has(id) && !(await areCurrent(realm.files))) return;
      await this.vet(realm);
      checkNoRival(this.realms.all.find((other) => other.id !== id && other.url === realm.url));
      const before = this.realms.get(id);
      this.realms.put(realm);
      if (before) this.recordChangedVariables(before, realm);
      this.broken.delete(id);
      this.forgetFiles(id, realm.files);
      await forgetShutOuts(realm.file);
      this.audit.record('realm_loaded', {
        realm: id,
        detail: new FaultyFiles(realm.warnings).message || undefined,
      });
    } catch (error) {
      if (isUnsettled()) return;
      const faults = faultsOf(error, this.realmsFolder, id);
      const note = unwrittenNote(folder.realmFile);
      folder.stamps.set(note, stampOf(note));
      await this.applyShutOuts(id);
      this.broken.set(id, faults);
      this.audit.warn('realm_broken', { realm: id, detail: new FaultyFiles(faults).message });
    }
    this.tried.set(id, folder.stamps);
  }

  private recordChangedVariables(before: Realm, { id, filedVariables }: Realm): void {
    for (const [name, digest] of filedVariables)
      if ((before.filedVariables.get(name) ?? digest) !== digest)
        this.audit.record('variable_changed', { realm: id, target: `${name}_FILE` });
  }

  private async applyShutOuts(id: string): Promise<void> {
    const served = this.realms.get(id);
    const next = served && (await withShutOuts(served));
    if (next && next !== served) this.realms.put(next);
  }

  private async look(): Promise<void> {
    const present = this.presentIds();
    if (!present) return;
    const missed = this.missing;
    const known = [...this.tried.keys(), ...this.changing.keys()];
    this.missing = new Set(known.filter((id) => !present.has(id)));
    for (const id of this.missing) {
      this.dropSightings(id);
      if (missed.has(id)) void this.turns.take(id, async () => this.remove(id));
    }
    await mapInSlices(present, (id) => this.lookAt(id));
  }

  private async lookAt(id: string): Promise<void> {
    this.queueIfSettled(id);
    const { realmFile } = folderOf(this.realmsFolder, id);
    const tried = this.tried.get(id) ?? new Map([[realmFile, '']]);
    const changed = await mapInSlices(tried, ([path, stamp]) =>
      stampOf(path) === stamp ? [] : [path],
    );
    const paths = changed.flat();
    if (paths.length > 0) this.changing.set(id, { settling: new Settling(paths), others: tried });
  }

  private queueIfSettled(id: string): void {
    const { settling, others = [] } = this.changing.get(id) ?? {};
    this.changing.delete(id);
    const settled = settling?.end();
    if (!settled) return;
    const unchanged = [...others].map(([path, stamp]) => [path, { stamp }] as const);
    const isQueued = this.due.has(id);
    this.due.set(id, new Map<string, Settled>([...unchanged, ...settled]));
    if (!isQueued) void this.turns.take(id, () => this.loadDue(id));
  }

  private async loadDue(id: string): Promise<void> {
    const [files, tried] = [this.due.get(id), this.tried.get(id)];
    this.due.delete(id);
    if (!files) return;
    // It is seen again while it is being loaded.
    if (tried && [...tried].every(([path, stamp]) => (files.get(path)?.stamp ?? stamp) === stamp))
      return;
    const { folder, environment } = this.realmsFolder;
    await this.load(id, new SettledFolder(join(folder, id), environment, files));
  }

  private dropSightings(id: string): void {
    this.changing.get(id)?.settling.end();
    this.changing.delete(id);
    this.due.delete(id);
  }

  /**
   * Nothing if the folder is unreadable, or empty though no admin has removed its realms. That is more
   * likely a lost mount than a wish.
   */
  presentIds(): Set<string> | undefined {
    try {
      const ids = new Set(realmIds(this.realmsFolder.folder));
      this.folderFault = undefined;
      return ids;
    } catch (error) {
      const isGone = (id: string): boolean => wasRemoved(this.realmsFolder.folder, id);
      if (error instanceof NoRealms && [...this.tried.keys()].every(isGone)) return new Set();
      if (this.folderFault !== explain(error))
        this.audit.warn('realm_broken', { detail: explain(error) });
      this.folderFault = explain(error);
      return undefined;
    }
  }

  private forgetFiles(id: string, kept?: Stamps): void {
    for (const file of this.tried.get(id)?.keys() ?? []) if (!kept?.has(file)) forgetFile(file);
  }

  remove(id: string): void {
    this.forgetFiles(id);
    if (!this.tried.delete(id)) return;
    this.broken.delete(id);
    this.realms.remove(id);
    this.audit.record('realm_removed', { realm: id });
  }
}
