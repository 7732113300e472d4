import { realpath } from 'node:fs/promises';
import { dirname, sep } from 'node:path';
import { Inject, Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { z } from 'zod';
import { ARCHIVE, type Archive } from '../../base/durable/archive.js';
import { Refusal } from '../../base/errors/refusal.js';
import { Alarms } from '../../base/log/alarms.js';
import { Records } from '../../base/store/records.js';
import { Store } from '../../base/store/store.js';
import { Clock } from '../../base/time/clock.js';
import { EventWriter } from '../../events/event-writer.js';
import { KnownKeys } from '../../keys/known-keys.js';
import { invalid, parsed } from '../../realms/editing/invalid-edit.js';
import {
  checkIsFree,
  makeRealmFolder,
  shelveRealmFolder,
} from '../../realms/editing/realm-folders.js';
import { Saves } from '../../realms/editing/saves.js';
import { mayWrite } from '../../realms/editing/written-file.js';
import { REALM_ID } from '../../realms/realm-folder.js';
import { RealmWatcher } from '../../realms/realm-watcher.js';
import type { Realm } from '../../realms/realm.js';
import { Realms } from '../../realms/realms.js';
import { type Session, SESSION_RECORD } from '../../sessions/session.js';
import { Notices } from '../../sign-out/notices.js';
import { OWN_WORD } from '../../sign-out/sign-out-request.js';
import { type Admin, checkMay } from '../access/admin.js';
import { Admins } from '../access/admins.js';
import { VouchingRealms } from '../access/vouching-realms.js';
import { forgetEarlierRealm } from './earlier-realm.js';
import { Overview } from './overview.js';
import { ServedRealms } from './served-realms.js';
import type { RealmStatus } from './statuses.js';

const SESSIONS_PER_STEP = 1000;
const AT_ONCE = 16;

export const newRealm = z.strictObject({
  id: z
    .string()
    .regex(REALM_ID, 'may hold letters, digits and . _ - only, and starts with a letter or a digit')
    .max(64, 'may have up to 64 characters')
    .refine((id) => !/\.ya?ml$/i.test(id), 'may not end like the name of a YAML file')
    .describe("The name of its folder, and the last part of its address. It can't be changed."),
  name: z
    .string()
    .regex(/^[^\p{Cc}\p{Cs}\uFFFE\uFFFF]{1,200}$/u, 'must be one line of up to 200 characters')
    .refine((name) => name.trim() !== '', 'is blank')
    .optional()
    .describe('What users see. Default: the id.'),
});

export interface Removal {
  /** Where its files now are, within the folder of realms. */
  readonly keptAt: string;
  /** False if the store could not be reached. They are of no use while the realm is gone. */
  readonly areSessionsEnded: boolean;
}

export const isEditorOfAny = ({ rights }: Admin): boolean =>
  rights.some(({ role }) => role === 'editor');

/** Makes and removes realms. Neither ever deletes a file or a durable record. */
@Injectable()
export class RealmLifecycle {
  private readonly sessions: Records<Session>;
  private readonly knownKeys: KnownKeys;
  private readonly folder: string;

  constructor(
    private readonly store: Store,
    alarms: Alarms,
    @Inject(ARCHIVE) private readonly archive: Archive,
    private readonly admins: Admins,
    private readonly vouching: VouchingRealms,
    private readonly realms: Realms,
    private readonly watcher: RealmWatcher,
    private readonly saves: Saves,
    private readonly served: ServedRealms,
    private readonly overview: Overview,
    private readonly notices: Notices,
    private readonly events: EventWriter,
    private readonly clock: Clock,
  ) {
    this.sessions = new Records(store, SESSION_RECORD);
    this.knownKeys = new KnownKeys(store, alarms);
    this.folder = watcher.realmsFolder.folder;
  }

  /** Whether `create` would take any id from this admin, for a page that offers it. */
  async isOpenTo({ rights }: Admin): Promise<boolean> {
    const hasFreeId = rights.some(
      ({ role, realms }) =>
        role === 'editor' && (realms?.some((id) => !this.realms.get(id)) ?? true),
    );
    return hasFreeId && mayWrite(this.folder);
  }

  async create(admin: Admin, given: unknown): Promise<RealmStatus> {
    if (!isEditorOfAny(admin)) checkMay(admin, 'editor');
    const { id, name } = parsed(newRealm, given);
    await this.admins.checkMayEdit(admin, id);
    await checkIsFree(this.folder, id);
    if (this.realms.all.some(({ url }) => url === `${this.realms.brokerUrl}/realms/${id}`))
      throw invalid(['id'], "would give it another realm's address; choose another");
    if (await this.archive.holds({ id }))
      throw new Refusal(
        'item_exists',
        `the keys and users of an earlier realm ${id} are still kept, and a new one would inherit them; ` +
          `choose another id, or erase them with \`crossrealm data remove ${id}\``,
      );
    await forgetEarlierRealm(this.store, { id });
    await this.knownKeys.expectNew({ id });
    await makeRealmFolder(this.folder, id, name);
    await this.watcher.reload(id);
    const realm = this.realms.get(id);
    if (realm) this.saves.madeRealm(realm, admin.name);
    if (realm) this.served.recordChange(admin, realm, 'create', { target: 'realm' });
    return this.overview.status(admin, id);
  }

  /** Throws what `remove` would be refused for, as far as that can be known beforehand. */
  async checkRemovable(admin: Admin, id: string): Promise<Realm> {
    const realm = await this.served.toEdit(admin, id);
    const ofAdmins = (await this.admins.signInRealms()).map((one) => one.id);
    if (await this.vouching.anyRelyOn(ofAdmins, id))
      throw invalid([], `admins sign in through ${id}; change admin.yaml, or the trust, first`);
    if (await this.holdsFilesOfOthers(realm))
      throw invalid([], `another realm reads a file in the folder of ${id}; move that file first`);
    return realm;
  }

  async remove(admin: Admin, id: string): Promise<Removal> {
    const realm = await this.checkRemovable(admin, id);
    const keptAt = await shelveRealmFolder(this.folder, id, this.clock.now());
    this.served.recordChange(admin, realm, 'delete', { target: 'realm', keptAt });
    await this.watcher.drop(id);
    // Its records may be erased as soon as this is answered.
    await this.events.flush(id);
    try {
      await this.endSessionsIn(realm);
      return { keptAt, areSessionsEnded: true };
    } catch (error) {
      if (error instanceof Refusal) return { keptAt, areSessionsEnded: false };
      throw error;
    }
  }

  private async holdsFilesOfOthers({ id, file }: Realm): Promise<boolean> {
    const resolved = (path: string): Promise<string> => realpath(path).catch(() => path);
    const own = (await resolved(dirname(file))) + sep;
    const read = this.realms.all.flatMap((one) => (one.id === id ? [] : [...one.files.keys()]));
    return (await pLimit(AT_ONCE).map(read, resolved)).some((path) => path.startsWith(own));
  }

  /** What the files name ends with them. The sessions of stored users and directories would not. */
  private async endSessionsIn(realm: Realm): Promise<void> {
    const ids = new Set<string>();
    let cursor: string | undefined;
    do {
      const { items, next } = await this.sessions.scan(realm, SESSIONS_PER_STEP, cursor);
      for (const { id } of items) ids.add(id);
      cursor = next;
    } while (cursor);
    await pLimit(AT_ONCE).map(ids, (id) => this.notices.end(realm, id, OWN_WORD));
  }
}
