import { Injectable } from '@nestjs/common';
import { Audit, type Facts } from '../audit/audit.js';
import { currentRequest, currentTrail, type Trail } from '../audit/request-context.js';
import type { StepKind } from '../audit/steps.js';
import { stepsSoFar } from '../audit/trail.js';
import { explain, Refusal } from '../errors/refusal.js';
import type { Realm } from '../realms/realm.js';
import { Realms } from '../realms/realms.js';
import type { Trace } from './trace.js';
import { Traces } from './traces.js';

/** The log's events that end a sign-in, each with the step that comes just before. */
const ENDINGS = new Map<string, StepKind>([
  ['token', 'issued'],
  ['code', 'issued'],
  ['sign_in', 'issued'],
  ['refusal', 'refused'],
  ['failure', 'refused'],
]);
/** Nobody was signing in, or there is nowhere to write. */
const UNTRACED = ['not_found', 'store_unavailable'];
/** When the store is slow, traces are given up before memory is. */
const MAX_PENDING_WRITES = 200;

/** Writes a trace when the log says that a sign-in has ended. No answer waits for it. */
@Injectable()
export class Recorder {
  /** A request can be refused twice over: for the cause, and then in its protocol's words. */
  private readonly firstRefusals = new WeakMap<Trail, { trace: Trace; slot: Promise<string> }>();
  private pending = 0;

  constructor(
    private readonly traces: Traces,
    private readonly realms: Realms,
    private readonly audit: Audit,
  ) {
    audit.observe((event, facts) => this.onEvent(event, facts));
  }

  private onEvent(event: string, facts: Facts): void {
    const trail = currentTrail();
    const last = trail?.steps.at(-1);
    if (!trail || !last || ENDINGS.get(event) !== last.kind) return;
    const code = last.kind === 'refused' ? textOf(facts.code) : undefined;
    const { realm: id = '', reference = '', address } = currentRequest();
    const realm = this.realms.get(id);
    if (!realm || UNTRACED.includes(code ?? '') || this.pending >= MAX_PENDING_WRITES) return;

    const first = code ? this.firstRefusals.get(trail) : undefined;
    const summary = first?.trace ?? {
      reference,
      at: last.at,
      outcome: code ? 'refused' : 'succeeded',
      code,
      says: last.says,
      application: textOf(facts.application),
      subject: textOf(facts.subject),
      address,
    };
    const trace: Trace = { ...summary, steps: stepsSoFar() ?? [] };
    const slot = first?.slot ?? this.traces.nextSlot(realm, trace.outcome);
    if (code) this.firstRefusals.set(trail, { trace, slot });
    void this.write(realm, slot, trace);
  }

  private async write(realm: Realm, slot: Promise<string>, trace: Trace): Promise<void> {
    this.pending++;
    try {
      await this.traces.put(realm, await slot, trace);
    } catch (error) {
      // The store reports its own outages.
      if (!(error instanceof Refusal)) this.audit.warn('trace_lost', { detail: explain(error) });
    } finally {
      this.pending--;
    }
  }
}

const textOf = (fact: Facts[string]): string | undefined => fact?.toString().slice(0, 300);
