import { type BeforeApplicationShutdown, Injectable, type OnModuleInit } from '@nestjs/common';
import { explain } from '../base/errors/refusal.js';
import { clientNetwork } from '../base/http/addresses.js';
import { Alarms } from '../base/log/alarms.js';
import { Audit, type LogFacts } from '../base/log/audit.js';
import { currentRequest } from '../base/log/request-context.js';
import { HOUR, SECOND } from '../base/text/time.js';
import { Clock } from '../base/time/clock.js';
import { Turns } from '../base/time/turns.js';
import type { Realm } from '../realms/realm.js';
import { Realms } from '../realms/realms.js';
import { Allowance } from './allowance.js';
import { Batches } from './batches.js';
import { EventQueue, MAX_WAITING } from './event-queue.js';
import { type Happening, happeningOf, type StoredEvent } from './event.js';

const PAUSE = 2 * SECOND;
/** The room in a data folder is checked whenever this many bytes have been written. */
const TRIM_EVERY = 512 * 1024;

interface Desk {
  readonly queue: EventQueue;
  allowance: Allowance;
  /** As the realm last had it. What waits is still written when events are turned off. */
  keep: number;
  sinceTrim: number;
}

/** Keeps those lines of the log that are events. No answer waits for it, and none fails with it. */
@Injectable()
export class EventWriter implements OnModuleInit, BeforeApplicationShutdown {
  private readonly desks = new Map<string, Desk>();
  private readonly flushes = new Turns();
  /** A request can be refused twice over: for the cause, and then in its protocol's words. */
  private readonly refusedRequests = new WeakSet<object>();
  private turn = 0;
  private isStopped = false;

  constructor(
    private readonly batches: Batches,
    private readonly realms: Realms,
    private readonly audit: Audit,
    private readonly alarms: Alarms,
    private readonly clock: Clock,
  ) {
    audit.observe((line, facts) => this.observe(line, facts));
    realms.whenChanged(({ id, after }) => {
      if (!after) this.windUp(id);
    });
  }

  onModuleInit(): void {
    void this.keepWriting();
  }

  async beforeApplicationShutdown(): Promise<void> {
    this.isStopped = true;
    for (const desk of this.desks.values()) this.renewAllowance(desk);
    await Promise.all([...this.desks.keys()].map((id) => this.flush(id)));
  }

  /** Writes what this process has of a realm's events. A failure is an alarm, and is not thrown. */
  flush(id: string): Promise<void> {
    return this.flushes.take(id, async () => {
      const desk = this.desks.get(id);
      if (!desk || desk.queue.isEmpty) return;
      try {
        await this.write(id, desk);
        this.alarms.clear('events_not_written', id);
      } catch (error) {
        this.alarms.raise(
          'events_not_written',
          id,
          `Events cannot be written to the durable records (${explain(error).split(',')[0]}). Up to ${MAX_WAITING} wait in memory, and later ones are only in the log.`,
        );
      }
    });
  }

  /** Within the realm's allowance, if it keeps events at all. */
  keep({ id, events }: Realm, event: Happening): void {
    if (!events.keep) return;
    const desk = this.deskOf(id);
    desk.keep = events.keep;
    const network = event.kind === 'failure' ? clientNetwork(event.address ?? '') : '';
    if (desk.allowance.admits(event, network)) this.add(desk, event);
  }

  /** Whatever was written later could land in a new realm of the same name. */
  private windUp(id: string): void {
    const desk = this.desks.get(id);
    if (desk) this.renewAllowance(desk);
    void this.flush(id);
  }

  private observe(line: string, facts: LogFacts): void {
    const realm = typeof facts.realm === 'string' ? this.realms.get(facts.realm) : undefined;
    const formerKeep = typeof facts.formerKeep === 'number' ? facts.formerKeep : 0;
    const event = formerKeep || realm?.events.keep ? happeningOf(line, facts) : undefined;
    if (!realm || !event) return;
    const isFailure = event.kind === 'failure';
    if (isFailure && this.refusedRequests.has(currentRequest())) return;
    if (isFailure) this.refusedRequests.add(currentRequest());
    if (formerKeep) this.deskOf(realm.id).queue.addApart(this.stamped(event), formerKeep);
    else this.keep(realm, event);
  }

  private add({ queue }: Desk, event: Happening): void {
    queue.add(this.stamped(event));
  }

  private stamped(event: Happening): StoredEvent {
    return { ...event, at: this.clock.now(), turn: ++this.turn };
  }

  private deskOf(id: string): Desk {
    const known = this.desks.get(id);
    if (known) return known;
    const allowance = new Allowance(this.clock.elapsed());
    const desk = { queue: new EventQueue(), allowance, keep: 0, sinceTrim: TRIM_EVERY };
    this.desks.set(id, desk);
    return desk;
  }

  private async keepWriting(): Promise<void> {
    for (;;) {
      await this.clock.sleep(PAUSE);
      if (this.isStopped) return;
      for (const [id, desk] of this.desks) {
        if (this.clock.elapsed() - desk.allowance.since >= HOUR) this.renewAllowance(desk);
        if (!desk.queue.isEmpty && this.flushes.lengthOf(id) === 0) void this.flush(id);
      }
    }
  }

  private renewAllowance(desk: Desk): void {
    for (const summary of desk.allowance.summaries) this.add(desk, summary);
    desk.allowance = new Allowance(this.clock.elapsed());
  }

  private async write(id: string, desk: Desk): Promise<void> {
    await desk.queue.closeErased((batch) => this.batches.has({ id }, batch));
    await desk.queue.drain(desk.keep, async (batch) => {
      desk.sinceTrim += await this.batches.write({ id }, batch);
    });
    if (desk.queue.lost > 0) {
      this.audit.warn('events_lost', { realm: id, count: desk.queue.lost });
      this.add(desk, { kind: 'access', action: 'left_out', count: desk.queue.lost });
      desk.queue.lost = 0;
    }
    if (desk.sinceTrim >= TRIM_EVERY) await this.trim(id, desk);
  }

  /** Strangers can fill the shelf of failures, and must not be able to raise an alarm. */
  private async trim(id: string, desk: Desk): Promise<void> {
    const full = await this.batches.trim({ id });
    desk.sinceTrim = 0;
    full.delete('failures');
    if (full.size === 0) return this.alarms.clear('events_cut_short', id);
    this.alarms.raise(
      'events_cut_short',
      id,
      'The data folder has no room for all events, so the oldest go before their time. Shorten `events.keep`, or move to PostgreSQL.',
    );
  }
}
