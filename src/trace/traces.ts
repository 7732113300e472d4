import { Injectable } from '@nestjs/common';
import { inWords } from '../base/log/steps.js';
import { keyOf, Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import type { Realm } from '../realms/realm.js';
import { referencesIn } from './references.js';
import { type Ring, RINGS } from './rings.js';
import { fits, type TraceFilter } from './trace-filter.js';
import { newestFirst, type StoredTrace, type Trace, type TraceSummary } from './trace.js';

/** Where in its ring a trace goes. */
export interface Place {
  readonly ring: Ring;
  readonly turn: number;
}

/**
 * A realm's latest traces, in rings of slots. No amount of traffic makes them grow, and what is
 * in one ring cannot push out what is in another.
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

  /** By any text with the reference of the request that ended the sign-in, or of one that added a step. */
  async find(realm: Realm, given: string): Promise<Trace | undefined> {
    const references = referencesIn(given);
    const traces = references.length > 0 ? await this.all(realm) : [];
    const [found] = references.flatMap(
      (wanted) =>
        traces.find((trace) => trace.reference === wanted) ??
        traces.find(({ steps }) => steps.some((step) => step.reference === wanted)) ??
        [],
    );
    return found && { ...inWords(found), steps: found.steps.map(inWords) };
  }

  /** Newest first. */
  async list(realm: Realm, filter: TraceFilter = {}): Promise<TraceSummary[]> {
    return (await this.all(realm))
      .filter((trace) => fits(trace, filter))
      .map(({ steps: _steps, stage: _stage, setting: _setting, ...summary }) => inWords(summary));
  }

  /** Takes the places of a ring's oldest traces, and returns the first. */
  async reserve(realm: Realm, ring: Ring, places: number): Promise<Place> {
    const { keep } = realm.traces;
    const counter = counterOf(realm, ring);
    const [last] = await Promise.all([
      this.store.increment(counter, places, keep),
      // A counter that began again while its traces live would overwrite the wrong ones.
      this.store.expire(counter, keep),
    ]);
    return { ring, turn: last - places + 1 };
  }

  async put(realm: Realm, { ring, turn }: Place, traces: readonly StoredTrace[]): Promise<void> {
    await Promise.all(
      traces.map((trace, index) =>
        this.slots.set(realm, slotOf(realm, ring, turn + index), trace, realm.traces.keep),
      ),
    );
  }

  /** For a trace that has turned out to be untrue. A later one in its place stays. */
  async withdraw(realm: Realm, { ring, turn }: Place, reference: string): Promise<void> {
    const slot = slotOf(realm, ring, turn);
    if ((await this.slots.get(realm, slot))?.reference === reference)
      await this.slots.take(realm, slot);
  }

  private async all(realm: Realm): Promise<StoredTrace[]> {
    const { keep } = realm.traces;
    if (keep === 0) return [];
    const found = await Promise.all(RINGS.map((ring) => this.inRing(realm, ring)));
    // `keep` may have been shortened since they were written.
    const oldest = Date.now() - keep;
    return found
      .flat()
      .flatMap((trace) => (trace && trace.at > oldest ? [trace] : []))
      .sort(newestFirst);
  }

  private async inRing(realm: Realm, ring: Ring): Promise<(StoredTrace | undefined)[]> {
    const turns = Number((await this.store.get(counterOf(realm, ring))) ?? 0);
    const length = turns > 0 ? Math.min(turns + 1, realm.traces.count) : 0;
    return Promise.all(
      Array.from({ length }, (_, turn) => this.slots.get(realm, slotOf(realm, ring, turn))),
    );
  }
}

const counterOf = (realm: Realm, ring: Ring): string => keyOf(realm, 'trace-turn.v1', ring);

const slotOf = ({ traces }: Realm, ring: Ring, turn: number): string =>
  `${ring} ${turn % traces.count}`;
