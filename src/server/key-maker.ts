import { randomInt } from 'node:crypto';
import { Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { explain } from '../base/errors/refusal.js';
import { Audit } from '../base/log/audit.js';
import { SECOND } from '../base/text/time.js';
import { Clock } from '../base/time/clock.js';
import { Keyring } from '../keys/keyring.js';
import { Realms } from '../realms/realms.js';

const RETRY_AFTER = 5 * SECOND;

/**
 * Sees to it that each realm has its key file, so that a backup has it too. The files are made one
 * by one while the broker serves, and a request to a realm that is still waiting makes its own.
 */
@Injectable()
export class KeyMaker implements OnModuleInit, OnModuleDestroy {
  /** Settles when all the realms that the broker started with have their files. */
  readonly started: Promise<void>;
  private markStarted!: () => void;
  private hasStarted = false;
  private readonly waiting = new Set<string>();
  private readonly failing = new Set<string>();
  private readonly stopping = new AbortController();
  private working = Promise.resolve();

  constructor(
    private readonly realms: Realms,
    private readonly keyring: Keyring,
    private readonly audit: Audit,
    private readonly clock: Clock,
  ) {
    this.started = new Promise((resolve) => (this.markStarted = resolve));
  }

  onModuleInit(): void {
    const ids = this.realms.all.map(({ id }) => id);
    // Workers and nodes that start together begin at different realms, and so share the work.
    const first = randomInt(ids.length + 1);
    this.makeFor([...ids.slice(first), ...ids.slice(0, first)]);
    this.realms.whenChanged(({ id, before }) => {
      if (!before) this.makeFor([id]);
    });
  }

  onModuleDestroy(): Promise<void> {
    this.stopping.abort();
    return this.working;
  }

  /** A realm that is added later does not count: it would take all nodes out of service at once. */
  get whyNotReady(): string | undefined {
    if (this.hasStarted) return undefined;
    return this.failing.size > 0
      ? "a realm's keys cannot be made; see the log's key_upkeep_failed"
      : `the keys are being made (realms left: ${this.waiting.size})`;
  }

  private makeFor(ids: readonly string[]): void {
    for (const id of ids) this.waiting.add(id);
    this.working = this.working.then(async () => {
      const failed: string[] = [];
      for (const id of ids) if (!(await this.make(id))) failed.push(id);
      if (this.stopping.signal.aborted) return;
      this.hasStarted ||= this.waiting.size === 0;
      if (this.hasStarted) this.markStarted();
      if (failed.length > 0) void this.clock.sleep(RETRY_AFTER).then(() => this.makeFor(failed));
    });
  }

  private async make(id: string): Promise<boolean> {
    const realm = this.realms.get(id);
    try {
      if (realm && !this.stopping.signal.aborted) await this.keyring.of(realm);
      this.failing.delete(id);
      this.waiting.delete(id);
      return true;
    } catch (error) {
      if (!this.failing.has(id))
        this.audit.warn('key_upkeep_failed', { realm: id, detail: explain(error) });
      this.failing.add(id);
      return false;
    }
  }
}
