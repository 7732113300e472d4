import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import type { Entry } from '../../base/durable/durable.js';
import { newestFirst, timeIn } from '../../base/durable/newest-first.js';
import { Refusal } from '../../base/errors/refusal.js';
import type { Batch } from '../../base/store/store.js';
import { formatInstant } from '../../base/text/time.js';
import { Comparison, difference } from '../../history/differences.js';
import { HistoryWriter } from '../../history/history-writer.js';
import { NO_PARTS, type Parts, partsOf } from '../../history/parts.js';
import { fileChanges } from '../../history/version-files.js';
import { type Version, Versions } from '../../history/versions.js';
import { RealmWatcher } from '../../realms/realm-watcher.js';
import type { Realm } from '../../realms/realm.js';
import type { Admin } from '../access/admin.js';
import { ServedRealms } from './served-realms.js';

export const versionSummary = z.strictObject({
  id: z.string(),
  at: z.iso.datetime(),
  by: z.string().optional().describe('The admin. Absent if the files were changed by hand.'),
  summary: z.string(),
});

export const differences = {
  differences: z.array(difference),
  more: z.int().describe('How many more items differ.'),
};

export const versionDetails = versionSummary.extend({
  previous: z.string().optional().describe('The version that it is compared with.'),
  files: z.array(z.strictObject({ name: z.string(), change: difference.shape.change })),
  ...differences,
});

type Summary = z.infer<typeof versionSummary>;

/** The versions of a realm's files, for its viewers. Secrets are masked as everywhere else. */
@Injectable()
export class History {
  constructor(
    private readonly served: ServedRealms,
    private readonly versions: Versions,
    private readonly writer: HistoryWriter,
    private readonly watcher: RealmWatcher,
  ) {}

  async list(
    admin: Admin,
    realmId: string,
    limit: number,
    cursor?: string,
  ): Promise<Batch<Summary>> {
    const realm = this.served.toView(admin, realmId);
    const after = cursor ? recordIdOf(cursor) : undefined;
    if (cursor && !after)
      throw new Refusal('request_invalid', 'the cursor is not one of this list');
    await this.writer.flush(realm.id);
    const { items, next } = await this.versions.list(realm, limit, after);
    return { items: items.map(summaryOf), next: next && idOf(next) };
  }

  async get(admin: Admin, realmId: string, id: string): Promise<z.infer<typeof versionDetails>> {
    const realm = this.served.toView(admin, realmId);
    const version = await this.find(realm, id);
    const [previous] = (await this.versions.list(realm, 1, version.id)).items;
    const before = previous ? await this.partsOf(realm, previous.value) : NO_PARTS;
    const after = await this.partsOf(realm, version.value);
    return {
      ...summaryOf(version),
      previous: previous && idOf(previous.id),
      files: fileChanges(before.files, after.files),
      ...(await (await Comparison.of(before, after)).differences()),
    };
  }

  async find(realm: Realm, id: string): Promise<Entry<Version>> {
    const version = await this.versions.get(realm, recordIdOf(id) ?? '');
    if (!version) throw new Refusal('not_found', 'the realm has no such version');
    return version;
  }

  /** With their secrets. */
  async partsOf(realm: Realm, version: Version): Promise<Parts> {
    return partsOf(realm, await this.versions.filesOf(realm, version), this.watcher.realmsFolder);
  }
}

const idOf = (recordId: string): string => timeIn(recordId).toString(36);

const recordIdOf = (id: string): string | undefined =>
  /^[1-9a-z][\da-z]{0,9}$/.test(id) ? newestFirst(Number.parseInt(id, 36)) : undefined;

export function summaryOf({ id, value: { at, by, summary, changed } }: Entry<Version>): Summary {
  return {
    id: idOf(id),
    at: formatInstant(at),
    by,
    summary: summary ?? `Found on disk: ${changed.join(', ')}`,
  };
}
