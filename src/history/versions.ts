import { Injectable } from '@nestjs/common';
import { DurableRecords, writePlanned } from '../base/durable/durable-records.js';
import { type Change, Durable, type Entry, type Page } from '../base/durable/durable.js';
import { eachEntry, newestFirst, timeIn } from '../base/durable/newest-first.js';
import type { Owner } from '../base/store/records.js';
import { lazy } from '../base/text/lazy.js';
import { mapInSlices } from '../base/time/slices.js';
import { type Piece, treeOf } from './pieces.js';
import { fileChanges, fingerprintOf, type VersionFile } from './version-files.js';
import { Volumes } from './volumes.js';

const MAX_NAMED = 10;
const PAGE = 20;

/** Who made a version through the broker, and with which act. */
export interface Authorship {
  readonly by: string;
  readonly summary: string;
}

export interface Version extends Partial<Authorship> {
  readonly at: number;
  readonly fingerprint: string;
  readonly stamp: string;
  /** The first few files in which it differs from the version before. */
  readonly changed: readonly string[];
  readonly volume: number;
  /** The piece that lists its files. */
  readonly contents: string;
}

/** A realm's files as one process saw them, or wrote them. */
export interface Sighting {
  readonly files: readonly VersionFile[];
  readonly at: number;
  /** When the files were changed, in microseconds. It orders versions, whoever reports them first. */
  readonly order: number;
  /** The same for all who saw this very writing of the files. */
  readonly stamp: string;
  readonly author?: Authorship;
  readonly isStillOnDisk: () => Promise<boolean>;
}

type Listed = Omit<VersionFile, 'read'> & { readonly piece?: string };

type Place =
  { readonly known: Entry<Version> } | { readonly id: string; readonly before?: Version };

/** The versions of each realm's files, newest first. Each is there once, however many processes see it. */
@Injectable()
export class Versions {
  private readonly records: DurableRecords<Version>;

  constructor(
    private readonly durable: Durable,
    private readonly volumes: Volumes,
  ) {
    this.records = new DurableRecords(durable, { name: 'history', version: 1 });
  }

  get(realm: Owner, id: string): Promise<Entry<Version> | undefined> {
    return this.records.get(realm, id);
  }

  list(realm: Owner, limit: number, after?: string): Promise<Page<Version>> {
    return this.records.list(realm, { limit, after });
  }

  async filesOf(realm: Owner, { volume, contents }: Version): Promise<VersionFile[]> {
    const listed = JSON.parse(String(await this.volumes.read(realm, volume, contents))) as Listed[];
    return listed.map(({ piece, ...file }) => ({
      ...file,
      read: piece === undefined ? undefined : lazy(() => this.volumes.read(realm, volume, piece)),
    }));
  }

  async add(realm: Owner, sighting: Sighting): Promise<void> {
    const { files, stamp, author } = sighting;
    const fingerprint = fingerprintOf(files);
    let stored: Pick<Version, 'volume' | 'contents'> | undefined;
    const plan = async (): Promise<Change[]> => {
      const head = await this.volumes.head(realm);
      const place = await this.placeOf(realm, sighting, fingerprint);
      if ('known' in place) {
        const { known } = place;
        // Another node's watcher can be first, and does not know the admin.
        if (!author || known.value.by) return [];
        return [this.records.replacing(known, { ...known.value, ...author, at: sighting.at })];
      }
      if (!stored) {
        stored = await this.store(realm, files);
        return plan();
      }
      const earlier = place.before ? await this.filesOf(realm, place.before) : [];
      const changed = fileChanges(earlier, files).map(({ name }) => name);
      const at = Math.max(sighting.at, place.before?.at ?? 0);
      const version = { ...author, ...stored, at, fingerprint, stamp };
      return [
        this.records.adding(place.id, { ...version, changed: changed.slice(0, MAX_NAMED) }),
        this.volumes.counting(head),
      ];
    };
    await writePlanned(this.durable, realm, plan);
    await this.forgetOld(realm);
  }

  private async placeOf(realm: Owner, sighting: Sighting, fingerprint: string): Promise<Place> {
    const { order, author, stamp } = sighting;
    const isSame = (entry?: Entry<Version>): entry is Entry<Version> =>
      entry?.value.fingerprint === fingerprint;
    const behind = (before: Entry<Version> | undefined): Place => ({
      id: newestFirst(Math.max(order, before ? timeIn(before.id) + 1 : 0)),
      before: before?.value,
    });
    // What the disk holds is the newest, whatever its files' times say: a link can be swapped back.
    const [newest] = (await this.list(realm, 1)).items;
    if (!author && (await sighting.isStillOnDisk()))
      return isSame(newest) ? { known: newest } : behind(newest);

    const later: Entry<Version>[] = [];
    let before: Entry<Version> | undefined;
    for await (const entry of eachEntry((after) => this.list(realm, PAGE, after))) {
      if (timeIn(entry.id) > order) later.push(entry);
      else before = entry;
      if (before) break;
    }
    const same = [before, ...later.toReversed()].filter(isSame);
    const known = author
      ? same.find((one) => one.value.stamp === stamp || (one === later.at(-1) && !one.value.by))
      : same[0];
    if (known) return { known };
    // Versions can share a time, and then have neighbouring ids.
    for (const next of later.toReversed())
      if (before && timeIn(before.id) >= order && timeIn(next.id) === timeIn(before.id) + 1)
        before = next;
    return behind(before);
  }

  private async store(
    realm: Owner,
    files: readonly VersionFile[],
  ): Promise<Pick<Version, 'volume' | 'contents'>> {
    const { salt, volume } = (await this.volumes.head(realm)).value;
    const trees: Piece[] = [];
    const listed = await mapInSlices(files, async ({ read, ...file }): Promise<Listed> => {
      if (!read) return file;
      trees.push(await treeOf(await read(), salt));
      return { ...file, piece: trees.at(-1)?.name };
    });
    const contents = await treeOf(Buffer.from(JSON.stringify(listed)), salt);
    await this.volumes.write(realm, volume, [...trees, contents]);
    return { volume, contents: contents.name };
  }

  /** The volume that is being filled stays, and so does the one before it. */
  private async forgetOld(realm: Owner): Promise<void> {
    const { volume, oldest } = (await this.volumes.head(realm)).value;
    if (oldest >= volume - 1) return;
    let after: string | undefined;
    do {
      const start = after;
      await writePlanned(this.durable, realm, async () => {
        const { items, next } = await this.list(realm, 500, start);
        after = next;
        const old = items.filter(({ value }) => value.volume <= oldest);
        return old.map((entry) => this.records.removing(entry));
      });
    } while (after);
    await this.volumes.erase(realm, oldest);
  }
}
