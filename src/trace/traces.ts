import { Injectable } from '@nestjs/common';
import { inWords } from '../base/log/steps.js';
import { keyOf, Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import type { Realm } from '../realms/realm.js';
import {
  type Outcome,
  OUTCOMES,
  type StoredTrace,
  type Trace,
  type TraceSummary,
} from './trace.js';

/**
 * A realm's latest traces, in two rings of slots. No amount of traffic makes them grow, and
 * successes cannot push refusals out.
 */
@Injectable()
export class Traces {
  private readonly slots: Records<StoredTrace>;

  constructor(private readonly store: Store) {
    this.slots = new Records(store, {
      name: 'trace',
      version: 1,
      payer: () => 'realm',
      expendable: true,
    });
  }

  /** By the reference of the request that ended the sign-in, or of one that added a step. */
  async find(realm: Realm, reference: string): Promise<Trace | undefined> {
    const wanted = reference.trim().toLowerCase();
    const traces = await this.all(realm);
    const found =
      traces.find((trace) => trace.reference === wanted) ??
      traces.find(({ steps }) => steps.some((step) => step.reference === wanted));
    return found && { ...inWords(found), steps: found.steps.map(inWords) };
  }

  /** Newest first. */
  async list(realm: Realm): Promise<TraceSummary[]> {
    return (await this.all(realm)).map(({ steps: _steps, ...summary }) => inWords(summary));
  }

  /** Takes the places of the oldest traces with this outcome, and returns the turn of the first. */
  async reserve(realm: Realm, outcome: Outcome, places: number): Promise<number> {
    const { keep } = realm.traces;
    const counter = keyOf(realm, 'trace-turn.v1', outcome);
    const [last] = await Promise.all([
      this.store.increment(counter, places, keep),
      // A counter that began again while its traces live would overwrite the wrong ones.
      this.store.expire(counter, keep),
    ]);
    return last - places + 1;
  }

  async put(realm: Realm, turn: number, traces: readonly StoredTrace[]): Promise<void> {
    const { keep, count } = realm.traces;
    await Promise.all(
      traces.map((trace, index) =>
        this.slots.set(realm, `${trace.outcome} ${(turn + index) % count}`, trace, keep),
      ),
    );
  }

  private async all(realm: Realm): Promise<StoredTrace[]> {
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
