import { Injectable } from '@nestjs/common';
import type { Realm } from '../realms/realm.js';
import { keyOf, Records } from '../store/records.js';
import { Store } from '../store/store.js';
import { type Outcome, OUTCOMES, type Trace, type TraceSummary } from './trace.js';

/**
 * A realm's latest traces, in two rings of slots. No amount of traffic makes them grow, and
 * successes cannot push refusals out.
 */
@Injectable()
export class Traces {
  private readonly slots: Records<Trace>;

  constructor(private readonly store: Store) {
    this.slots = new Records(store, { name: 'trace', version: 1, expendable: true });
  }

  /** By the reference of the request that ended the sign-in, or of one that added a step. */
  async find(realm: Realm, reference: string): Promise<Trace | undefined> {
    const wanted = reference.trim().toLowerCase();
    const traces = await this.all(realm);
    return (
      traces.find((trace) => trace.reference === wanted) ??
      traces.find(({ steps }) => steps.some((step) => step.reference === wanted))
    );
  }

  /** Newest first. */
  async list(realm: Realm): Promise<TraceSummary[]> {
    return (await this.all(realm)).map(({ steps: _steps, ...summary }) => summary);
  }

  /** Takes the place of the oldest trace with this outcome. */
  async nextSlot(realm: Realm, outcome: Outcome): Promise<string> {
    const { keep, count } = realm.traces;
    const counter = keyOf(realm, 'trace-turn.v1', outcome);
    const turn = await this.store.increment(counter, 1, keep);
    // A counter that began again while its traces live would overwrite the wrong ones.
    await this.store.expire(counter, keep);
    return `${outcome} ${turn % count}`;
  }

  put(realm: Realm, slot: string, trace: Trace): Promise<void> {
    return this.slots.set(realm, slot, trace, realm.traces.keep);
  }

  private async all(realm: Realm): Promise<Trace[]> {
    const { keep, count } = realm.traces;
    const slots = OUTCOMES.flatMap((outcome) =>
      Array.from({ length: count }, (_, index) => `${outcome} ${index}`),
    );
    const found = await Promise.all(slots.map((slot) => this.slots.get(realm, slot)));
    // `keep` may have been shortened since they were written.
    const oldest = Date.now() - keep;
    return found
      .flatMap((trace) => (trace && keep > 0 && trace.at > oldest ? [trace] : []))
      .sort((one, other) => other.at - one.at);
  }
}
