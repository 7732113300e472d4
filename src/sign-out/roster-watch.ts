import { Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import pLimit from 'p-limit';
import { Refusal } from '../base/errors/refusal.js';
import { Audit } from '../base/log/audit.js';
import { MemoryStore } from '../base/store/memory-store.js';
import { Store } from '../base/store/store.js';
import { DAY, SECOND } from '../base/text/time.js';
import { Clock } from '../base/time/clock.js';
import { orderedNow } from '../base/time/instant.js';
import { FileReview } from '../directory/enrolments/file-review.js';
import type { Realm } from '../realms/realm.js';
import { type RealmChange, Realms } from '../realms/realms.js';
import { EndMarks } from '../standing/end-marks.js';
import { userHolder } from '../standing/holder.js';
import type { Ending, Extent } from '../standing/mark-sheet.js';
import { changesBy, type Reason, type RosterChange } from '../standing/roster.js';
import { HEARTBEAT, ServedRosters } from '../standing/served-rosters.js';
import { Standings } from '../standing/standings.js';
import { EndReports } from './end-reports.js';
import { Endings } from './endings.js';

const RETRY_AFTER = SECOND;
const AT_ONCE = 16;
const REST_PER_SAVE = 20;
/** These follow a time in which nothing could begin, so there is nobody to tell. */
const BEGINNINGS: readonly string[] = ['added', 'enabled'];

/** The store reports its own outages. */
const ignore = (): void => {};

type Job = () => Promise<unknown>;

/**
 * Ends access where a realm's files take it away: by the API, the console or an editor, and while
 * no node was running. What the store cannot take now is tried again until it can.
 */
@Injectable()
export class RosterWatch implements OnModuleInit, OnModuleDestroy {
  /** Absent for the store in memory, which no other node or later start can see. */
  private readonly served?: ServedRosters;
  /** Realms whose files are older than another node's. */
  private readonly behind = new Set<string>();
  private readonly startedAt = orderedNow();
  /** By realm: marks are written in the order of the changes. */
  private readonly marking = new Map<string, Promise<unknown>>();
  private readonly saving = new Map<string, Promise<unknown>>();
  private readonly reviewing = new Map<string, Promise<void>>();
  private readonly stopping = new AbortController();

  constructor(
    private readonly realms: Realms,
    private readonly marks: EndMarks,
    private readonly endings: Endings,
    private readonly reports: EndReports,
    private readonly standings: Standings,
    private readonly fileReview: FileReview,
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly audit: Audit,
  ) {
    if (!(store instanceof MemoryStore)) this.served = new ServedRosters(store);
  }

  onModuleInit(): void {
    this.realms.whenChanged((change) => this.changed(change));
    this.standings.whenUserLeft((realm, subject, reason) =>
      this.endUser(realm, subject, 'access', reason),
    );
    for (const realm of this.realms.all)
      if (this.served) this.catchUp(realm, this.served);
      else this.reviewOwnRecords(realm);
    if (this.served) void this.keepRosters(this.served);
  }

  /** Marks that are waiting get one more attempt. */
  async onModuleDestroy(): Promise<void> {
    this.stopping.abort();
    await Promise.all([...this.marking.values(), ...this.reviewing.values()]);
    await this.served?.sayStopped().catch(ignore);
  }

  /** For a change to a user that no file shows. */
  endUser(realm: Realm, subject: string, extent: Extent, reason: Reason): void {
    this.begin(realm, realm, [{ holder: userHolder(subject), extent, reason }]);
  }

  private changed(change: RealmChange): void {
    const { before, after } = change;
    const [was, is] = [before ?? after, after ?? before];
    if (!was || !is) return;
    const changes = changesBy(change);
    const names = changes.flatMap(({ holder }) => (holder.kind === 'user' ? holder.id : []));
    if (after && !before) this.reviewOwnRecords(after);
    else if (after && names.length > 0) this.reviewOwnRecords(after, names);
    if (changes.length === 0) return;
    this.behind.delete(is.id);
    this.begin(was, is, changes);
    this.save(is.id);
  }

  /** A peer that has left is told by the settings that it had. */
  private begin(was: Realm, is: Realm, changes: readonly RosterChange[]): void {
    const at = orderedNow();
    const endings = changes.map((change) => ({ ...change, at }));
    for (const ending of endings) this.marks.expect(is, ending);
    this.inTurn(is.id, () => this.carryOut(was, is, endings));
  }

  /** Ends what the files have lost since a node last served them. No use is judged before that. */
  private catchUp(realm: Realm, served: ServedRosters): void {
    let endings: (RosterChange & Ending)[] = [];
    const learn = this.marks.learnFirst(realm, async () => {
      const changes = await served.changesIn(realm);
      if (changes === 'behind') this.behind.add(realm.id);
      else endings = changes.map((change) => ({ ...change, at: this.startedAt }));
      if (changes !== 'behind') this.reviewOwnRecords(realm);
      return endings;
    });
    this.behind.delete(realm.id);
    this.inTurn(realm.id, () => learn().then(() => this.carryOut(realm, realm, endings)));
    this.save(realm.id);
  }

  private async carryOut(
    was: Realm,
    is: Realm,
    endings: readonly (RosterChange & Ending)[],
  ): Promise<void> {
    const keeping = was.longestOfflineLifetime > is.longestOfflineLifetime ? was : is;
    const areNew = await pLimit(AT_ONCE).map(endings, async (ending) => {
      let [isNew, attempts] = [false, 0];
      await this.persist(is.id, async () => {
        attempts++;
        isNew = await this.marks.write(keeping, ending);
      });
      // An attempt that failed may have written the mark itself.
      return isNew || attempts > 1;
    });
    const toClear = endings.filter(({ reason }, at) => areNew[at] && !BEGINNINGS.includes(reason));
    void pLimit(AT_ONCE).map(toClear, (ending) => {
      const realm = ending.holder.kind === 'user' ? is : was;
      return this.persist(is.id, async () =>
        this.reports.tell(
          is,
          ending.holder,
          await this.endings.clear(realm, ending, ending.reason),
        ),
      );
    });
  }

  /** Of each version in turn. It needs the database, which must not hold up a mark. */
  private reviewOwnRecords(realm: Realm, names?: readonly string[]): void {
    const review = (): Promise<void> =>
      this.persist(realm.id, () => this.fileReview.review(realm, names));
    this.reviewing.set(realm.id, (this.reviewing.get(realm.id) ?? Promise.resolve()).then(review));
  }

  private async keepRosters(served: ServedRosters): Promise<void> {
    let [epoch, savedAt] = [this.store.remembersSince, this.clock.now()];
    for (;;) {
      await served.sayRunning().catch(ignore);
      await this.clock.sleep(HEARTBEAT);
      if (this.stopping.signal.aborted) return;
      for (const realm of this.realms.all)
        if (this.behind.has(realm.id)) this.catchUp(realm, served);
      // The store may have lost them, or they may be about to expire.
      if (epoch === this.store.remembersSince && this.clock.now() < savedAt + DAY) continue;
      [epoch, savedAt] = [this.store.remembersSince, this.clock.now()];
      for (const { id } of this.realms.all) this.save(id);
    }
  }

  /** After the marks of its changes. A large roster takes time, so of many versions it saves few. */
  private save(id: string): void {
    const { served, clock, stopping } = this;
    if (!served) return;
    const realm = this.realms.get(id);
    const turn = Promise.all([this.marking.get(id), this.saving.get(id)]).then(async () => {
      // A node that stops may have given up on a mark. The next to start must find that change.
      if (this.saving.get(id) !== turn || stopping.signal.aborted || this.behind.has(id)) return;
      const start = clock.elapsed();
      await this.persist(id, () => served.save({ id }, realm));
      await clock.sleep(Math.min((clock.elapsed() - start) * REST_PER_SAVE, HEARTBEAT));
    });
    this.saving.set(id, turn);
  }

  private inTurn(realm: string, job: Job): void {
    const earlier = this.marking.get(realm) ?? Promise.resolve();
    this.marking.set(
      realm,
      earlier.then(() => this.persist(realm, job)),
    );
  }

  /** A failure of the store is in the log already. */
  private async persist(realm: string, job: Job): Promise<void> {
    const { signal } = this.stopping;
    do {
      try {
        await job();
        return;
      } catch (error) {
        if (!(error instanceof Refusal)) return void this.audit.refused(error, { realm });
        if (!signal.aborted) await this.clock.sleep(RETRY_AFTER, signal).catch(ignore);
      }
    } while (!signal.aborted);
  }
}
