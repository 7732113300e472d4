import { Records } from '../base/store/records.js';
import type { Store } from '../base/store/store.js';
import { randomId } from '../base/text/secrets.js';
import { SECOND } from '../base/text/time.js';
import { type Difference, differenceOf, type KeySummary } from './key-summary.js';

export const ROUND = 2 * SECOND;
const LEASE = 3 * ROUND;
/** Outlasts a lease, so that the word of a node that has died puts no other node out. */
const PATIENCE = LEASE + 2 * ROUND;

/** No realm can have this name. */
const ALL_REALMS = { id: '_' };
const ID = 'reference';

export type Summaries = readonly (readonly [realm: string, summary: KeySummary])[];

interface Reference {
  readonly node: string;
  readonly realms: Summaries;
}

/**
 * Finds out whether this node has the keys that the others have. The first node puts a summary of
 * its keys into the store and keeps it alive; every other node compares. When that node goes, one
 * that agreed with it takes its place.
 */
export class KeyAgreement {
  private readonly node = randomId();
  private readonly records: Records<Reference>;
  private hasAgreed = false;
  private differsSince = new Map<string, number>();
  private vacantSince?: number;
  private objections: ReadonlyMap<string, string> = new Map();

  constructor(store: Store) {
    this.records = new Records(store, {
      name: 'key-agreement',
      version: 1,
      payer: () => 'realm',
      isVital: true,
    });
  }

  /** Called every `ROUND`. Returns, by realm, why this node must not serve. */
  async round(realms: Summaries, now: number): Promise<ReadonlyMap<string, string>> {
    const ours = { node: this.node, realms };
    const reference = (await this.records.get(ALL_REALMS, ID)) ?? (await this.claim(ours, now));
    if (!reference) return this.objections;
    this.vacantSince = undefined;
    if (reference.node === this.node) await this.renew(reference, ours);
    this.compare(realms, reference.node === this.node ? realms : reference.realms, now);
    return this.objections;
  }

  private async claim(ours: Reference, now: number): Promise<Reference | undefined> {
    this.vacantSince ??= now;
    // An odd node lets the others go first, also when the store has come back empty.
    if (this.objections.size > 0 && now - this.vacantSince < 2 * ROUND) return undefined;
    const isOurs = await this.records.add(ALL_REALMS, ID, ours, LEASE);
    return isOurs ? ours : this.records.get(ALL_REALMS, ID);
  }

  private async renew(stored: Reference, ours: Reference): Promise<void> {
    await this.records.expire(ALL_REALMS, ID, LEASE);
    if (JSON.stringify(stored) === JSON.stringify(ours)) return;
    await this.records.update(ALL_REALMS, ID, ({ node }) =>
      node === ours.node ? ours : undefined,
    );
  }

  private compare(ours: Summaries, reference: Summaries, now: number): void {
    const theirs = new Map(reference);
    const differsSince = new Map<string, number>();
    const objections = new Map<string, string>();
    for (const [realm, summary] of ours) {
      const difference = differenceOf(summary, theirs.get(realm) ?? summary);
      if (!difference) continue;
      const since = this.differsSince.get(realm) ?? now;
      differsSince.set(realm, since);
      const isExcused = this.mayBeLag(difference) && now - since < PATIENCE;
      if (!isExcused) objections.set(realm, difference.reason);
    }
    this.hasAgreed ||= objections.size === 0;
    this.differsSince = differsSince;
    this.objections = objections;
  }

  /** First use and a compromised key leave nothing in common, but only a member is believed. */
  private mayBeLag({ kind }: Difference): boolean {
    return kind === 'rotation' || (kind === 'keys' && this.hasAgreed);
  }
}
