import { Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { explain, Refusal } from '../base/errors/refusal.js';
import { Audit } from '../base/log/audit.js';
import { currentRequest } from '../base/log/request-context.js';
import { MINUTE, SECOND } from '../base/text/time.js';
import { Clock } from '../base/time/clock.js';
import type { Realm } from '../realms/realm.js';
import { Realms } from '../realms/realms.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import { type Leaving, Unanswered } from '../trace/unanswered.js';
import { type Login, Logins, type Trip } from './logins.js';

/** Enough to type a password and a code. */
const PATIENCE = 2 * MINUTE;
const ROUND = 10 * SECOND;
/** For each trusted IdP, on each node. One that is down shows by these as well as by all. */
const MAX_WATCHED = 500;

interface Watched extends Leaving {
  readonly realmId: string;
  readonly state: string;
}

/**
 * Notices trips that nobody comes back from. The node that started one remembers it, and looks in
 * the store only if it has not seen the return itself, so a sign-in waits for nothing here.
 */
@Injectable()
export class OverdueTrips implements OnModuleInit, OnModuleDestroy {
  private readonly stopping = new AbortController();
  /** By realm and IdP, and then by login. */
  private readonly watched = new Map<string, Map<string, Watched>>();

  constructor(
    private readonly realms: Realms,
    private readonly logins: Logins,
    private readonly unanswered: Unanswered,
    private readonly clock: Clock,
    private readonly audit: Audit,
  ) {}

  onModuleInit(): void {
    // It ends when its sleep is aborted.
    void this.keepLooking().catch(() => undefined);
  }

  onModuleDestroy(): void {
    this.stopping.abort();
  }

  noteLeft(realm: Realm, idp: TrustedIdp, login: Login, state: string): void {
    const key = `${realm.id} ${idp.id}`;
    const ofIdp = this.watched.get(key) ?? new Map<string, Watched>();
    // A hidden frame is often dropped before it has an answer.
    if (login.request.demands.passive || ofIdp.size >= MAX_WATCHED) return;
    const { reference = '', application, subject, address } = currentRequest();
    const leaving = { idp, reference, at: Date.now(), application, subject, address };
    this.watched.set(key, ofIdp.set(login.id, { ...leaving, realmId: realm.id, state }));
  }

  noteBack(realm: Realm, { idpId, loginId, overdue }: Trip): void {
    this.watched.get(`${realm.id} ${idpId}`)?.delete(loginId);
    this.unanswered.noteBack(realm, idpId, overdue);
  }

  private async keepLooking(): Promise<never> {
    for (;;) {
      await this.clock.sleep(ROUND, this.stopping.signal);
      for (const watched of this.takeDue())
        if (!this.stopping.signal.aborted) await this.look(watched).catch(this.lost);
    }
  }

  private takeDue(): Watched[] {
    const due: Watched[] = [];
    for (const [key, ofIdp] of this.watched) {
      for (const [loginId, watched] of ofIdp)
        if (watched.at <= Date.now() - PATIENCE && ofIdp.delete(loginId)) due.push(watched);
      if (ofIdp.size === 0) this.watched.delete(key);
    }
    return due;
  }

  private async look({ realmId, state, ...leaving }: Watched): Promise<void> {
    const realm = this.realms.get(realmId);
    const trip = realm && (await this.logins.awaitedTrip(realm, state));
    if (!realm || !trip) return;
    const overdue = await this.unanswered.report(realm, leaving, trip.steps);
    if (!(await this.logins.noteOverdue(realm, state, overdue)))
      this.unanswered.noteBack(realm, trip.idpId, overdue);
  }

  private readonly lost = (error: unknown): void => {
    // The store reports its own outages.
    if (!(error instanceof Refusal)) this.audit.warn('trace_lost', { detail: explain(error) });
  };
}
