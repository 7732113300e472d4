import { Records } from '../base/store/records.js';
import type { Store } from '../base/store/store.js';
import { digest } from '../base/text/secrets.js';
import { SECOND } from '../base/text/time.js';
import { ROUND } from '../keys/key-agreement.js';

const LEASE = 5 * ROUND;
/** Outlasts a lease, so that what a node served before an edit, or before it left, never counts. */
export const LASTING = 30 * SECOND;

/** No realm can have this name. */
const ALL_REALMS = { id: '_' };
const ROSTER = 'roster';
const KIND = { version: 1, payer: (): 'realm' => 'realm', isVital: true };

/** Fingerprints of one realm as a node serves it. Nothing in them is secret. */
export interface Prints {
  /** Of the pairwise secret, under which `files` is made. */
  readonly secret: string;
  readonly keys: string;
  readonly files: string;
}

/** By realm. `null` while a realm's keys are being made. */
export type Versions = ReadonlyMap<string, Prints | null>;

export type Difference = 'keys' | 'files' | 'only here' | 'only there';

/**
 * Finds the realms that another node serves differently. Each node keeps a record of its versions
 * alive, named by its digest, and a roster lists those names. Nodes that agree share one record, so
 * a round then costs three small commands, however many nodes and realms there are.
 */
export class NodeComparison {
  private readonly roster: Records<readonly string[]>;
  private readonly versions: Records<readonly (readonly [string, Prints | null])[]>;
  /** By a realm and what another node has for it. */
  private differsSince = new Map<string, number>();
  private lasting = new Map<string, Difference>();

  constructor(store: Store) {
    this.roster = new Records(store, { ...KIND, name: 'node-roster' });
    this.versions = new Records(store, { ...KIND, name: 'node-versions' });
  }

  /** Called every `ROUND`. Returns the differences that have lasted, by realm. */
  async round(ours: Versions, now: number): Promise<ReadonlyMap<string, Difference>> {
    try {
      this.compare(ours, await this.exchange(ours), now);
    } catch {
      // Time without the store proves nothing, and the last verdict stands.
      this.differsSince.clear();
    }
    return this.lasting;
  }

  /** Publishes our versions, and returns all others. */
  private async exchange(ours: Versions): Promise<Versions[]> {
    const entries = [...ours].toSorted(([one], [other]) => (one < other ? -1 : 1));
    const name = digest(JSON.stringify(entries));
    const listed = (await this.roster.get(ALL_REALMS, ROSTER)) ?? [];
    if (listed.includes(name)) await this.versions.expire(ALL_REALMS, name, LEASE);
    else await this.versions.set(ALL_REALMS, name, entries, LEASE);

    const names = listed.filter((one) => one !== name);
    const others = await Promise.all(names.map((one) => this.versions.get(ALL_REALMS, one)));
    const lapsed = names.filter((_, index) => !others[index]);
    if (lapsed.length > 0 || !listed.includes(name)) await this.enlist(name, lapsed);
    await this.roster.expire(ALL_REALMS, ROSTER, LEASE);
    return others.filter((other) => other !== undefined).map((other) => new Map(other));
  }

  private async enlist(name: string, lapsed: readonly string[]): Promise<void> {
    if (await this.roster.add(ALL_REALMS, ROSTER, [name], LEASE)) return;
    await this.roster.update(ALL_REALMS, ROSTER, (names) => [
      ...new Set([...names.filter((one) => !lapsed.includes(one)), name]),
    ]);
  }

  private compare(ours: Versions, others: readonly Versions[], now: number): void {
    const differsSince = new Map<string, number>();
    const lasting = new Map<string, Difference>();
    for (const theirs of others) {
      for (const realm of new Set([...ours.keys(), ...theirs.keys()])) {
        const difference = differenceOf(ours.get(realm), theirs.get(realm));
        if (!difference) continue;
        // Nodes that follow a stream of edits always differ, but never by the same version.
        const key = JSON.stringify([realm, difference, theirs.get(realm)]);
        const since = this.differsSince.get(key) ?? now;
        differsSince.set(key, since);
        if (now - since >= LASTING || this.lasting.has(realm)) lasting.set(realm, difference);
      }
    }
    this.differsSince = differsSince;
    this.lasting = lasting;
  }
}

function differenceOf(ours?: Prints | null, theirs?: Prints | null): Difference | undefined {
  if (ours === undefined) return 'only there';
  if (theirs === undefined) return 'only here';
  if (!ours || !theirs) return undefined;
  if (ours.secret !== theirs.secret) return 'keys';
  if (ours.files !== theirs.files) return 'files';
  return ours.keys === theirs.keys ? undefined : 'keys';
}
