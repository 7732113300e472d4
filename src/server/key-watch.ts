import { Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import pLimit from 'p-limit';
import { AdminList } from '../admin/access/admin-list.js';
import { explain } from '../base/errors/refusal.js';
import { Alarms } from '../base/log/alarms.js';
import { Audit } from '../base/log/audit.js';
import { DataFiles } from '../base/store/data-files.js';
import { MemoryStore } from '../base/store/memory-store.js';
import { Store } from '../base/store/store.js';
import { DAY, MINUTE, SECOND } from '../base/text/time.js';
import { Clock } from '../base/time/clock.js';
import { expiryWarnings } from '../keys/expiry.js';
import { KeyAgreement, ROUND } from '../keys/key-agreement.js';
import { summarize } from '../keys/key-summary.js';
import { Keyring } from '../keys/keyring.js';
import { KnownKeys } from '../keys/known-keys.js';
import { dueUses, eraseSpentKeys, rotate } from '../keys/rotation.js';
import type { Realm } from '../realms/realm.js';
import { Realms } from '../realms/realms.js';
import { KeyMaker } from './key-maker.js';
import { NodeWatch, type Served } from './node-watch.js';

const MAX_REALMS_NAMED = 5;
const FILES_AT_ONCE = 32;
/** How long a probe waits for a node that is about to be ready. */
const PROBE_PATIENCE = 3 * SECOND;

/** What a node does about keys between requests: compare, rotate on schedule, and warn. */
@Injectable()
export class KeyWatch implements OnModuleInit, OnModuleDestroy {
  private readonly stopping = new AbortController();
  private readonly agreement: KeyAgreement;
  private readonly known: KnownKeys;
  private readonly nodes: NodeWatch;
  private readonly pausedUntil = new Map<string, number>();
  private firstRound?: Promise<void>;
  private hasLooked = false;
  private objection?: string;

  constructor(
    private readonly realms: Realms,
    private readonly keyring: Keyring,
    private readonly data: DataFiles,
    private readonly audit: Audit,
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly maker: KeyMaker,
    admins: AdminList,
    alarms: Alarms,
  ) {
    this.known = new KnownKeys(store, alarms);
    this.nodes = new NodeWatch(store, admins, alarms);
    this.agreement = new KeyAgreement(store);
  }

  onModuleInit(): void {
    void this.every(DAY, () => this.inEachRealm((realm) => this.review(realm)));
    void this.every(ROUND, () => this.inEachRealm((realm) => this.keepSchedule(realm)));
    if (!(this.store instanceof MemoryStore))
      this.objection = "the keys have not been compared with the other nodes' yet";
    this.firstRound = this.maker.started.then(() => this.look());
    void this.firstRound
      .then(() => this.clock.sleep(ROUND))
      .then(() => this.every(ROUND, () => this.look()));
    this.realms.whenChanged(({ id, before, after }) => {
      // Also for a new realm: the notices that ended an earlier one have read its keys again.
      if (before && after) return;
      this.keyring.forget(id);
      this.known.forget({ id });
    });
  }

  onModuleDestroy(): void {
    this.stopping.abort();
  }

  /** Why this node must not serve, if there is a reason. It holds no key material. */
  async whyNotReady(): Promise<string | undefined> {
    if (!this.hasLooked) await Promise.race([this.firstRound, this.clock.sleep(PROBE_PATIENCE)]);
    return this.maker.whyNotReady ?? this.objection;
  }

  private async look(): Promise<void> {
    const served = await pLimit(FILES_AT_ONCE).map(this.realms.all, async (realm) => {
      // The daily review and each request log a file that has never been readable.
      const file = await this.keyring.stored(realm).catch(() => undefined);
      // A store that is down is asked again in the next round.
      if (file) await this.known.check(realm, file, this.clock.elapsed()).catch(() => undefined);
      return { realm, file, summary: summarize(realm, file, this.clock.now()) };
    });
    if (!(this.store instanceof MemoryStore)) {
      await this.compare(served);
      await this.nodes.round(served, this.clock.elapsed());
    }
    this.hasLooked = true;
  }

  private async compare(served: readonly Served[]): Promise<void> {
    const summaries = served.map(({ realm, summary }) => [realm.id, summary] as const);
    // A store that is down makes the node unready in any case, and the last verdict stands.
    const objections = await this.agreement
      .round(summaries, this.clock.elapsed())
      .catch(() => undefined);
    if (!objections) return;
    const reasons = [...objections]
      .slice(0, MAX_REALMS_NAMED)
      .map(([id, why]) => `realm ${id}: ${why}`);
    const detail =
      reasons.length > 0
        ? `this node's keys differ from the other nodes' (${reasons.join('; ')}); give every node the same data folder`
        : undefined;
    if (detail && detail !== this.objection) this.audit.warn('keys_differ', { detail });
    if (!detail && this.objection) this.audit.record('keys_agree', {});
    this.objection = detail;
  }

  private async review(realm: Realm): Promise<void> {
    const file = await this.keyring.stored(realm);
    for (const detail of expiryWarnings(realm, file, this.clock.now())) {
      this.audit.warn('certificate_expiring', { realm: realm.id, detail });
    }
    if (file) await eraseSpentKeys(this.data, realm, file);
  }

  private async keepSchedule(realm: Realm): Promise<void> {
    const { rotateEvery, publishAhead: wait } = realm.keys;
    if (!rotateEvery || this.clock.now() < (this.pausedUntil.get(realm.id) ?? 0)) return;
    // The pause stays if the attempt fails, so that a read-only folder does not fill the log.
    this.pausedUntil.set(realm.id, this.clock.now() + 10 * MINUTE);
    const file = await this.keyring.stored(realm);
    const uses = file ? dueUses(realm, file, this.clock.now()) : [];
    if (file && uses.length > 0 && (await rotate(this.data, realm, file, { uses, wait }))) {
      this.audit.record('keys_rotated', { realm: realm.id, uses: uses.join(' ') });
    }
    this.pausedUntil.delete(realm.id);
  }

  private async inEachRealm(task: (realm: Realm) => Promise<void>): Promise<void> {
    for (const realm of this.realms.all) {
      if (this.stopping.signal.aborted) return;
      await task(realm).catch((error: unknown) =>
        this.audit.warn('key_upkeep_failed', { realm: realm.id, detail: explain(error) }),
      );
    }
  }

  private async every(pause: number, task: () => Promise<void>): Promise<void> {
    while (!this.stopping.signal.aborted) {
      await task();
      await this.clock.sleep(pause);
    }
  }
}
