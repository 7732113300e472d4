import { type Owner, Records } from '../base/store/records.js';
import type { Store } from '../base/store/store.js';
import { digest, randomId } from '../base/text/secrets.js';
import { SECOND } from '../base/text/time.js';
import type { Realm } from '../realms/realm.js';
import { CONSENT_LIFETIME } from './end-marks.js';
import {
  changesBetween,
  digestedRosterOf,
  type Line,
  type Roster,
  type RosterChange,
} from './roster.js';

export const HEARTBEAT = 10 * SECOND;
const MAX_VERSIONS = 500;
const KIND = { version: 1, payer: (): 'realm' => 'realm', isVital: true };
/** No realm can have this name. */
const ALL_REALMS = { id: '_' };

interface History {
  /** Digests of rosters, the latest last. */
  readonly versions: readonly string[];
  /** The node that saved the latest. */
  readonly node: string;
}

/** Each realm's roster as a node last served it, so that the next to start knows what has changed. */
export class ServedRosters {
  private readonly rosters: Records<[string, Line][]>;
  private readonly histories: Records<History>;
  private readonly runningNodes: Records<true>;
  private readonly node = randomId();

  constructor(store: Store) {
    this.rosters = new Records(store, { ...KIND, name: 'roster' });
    this.histories = new Records(store, { ...KIND, name: 'roster-history' });
    this.runningNodes = new Records(store, { ...KIND, name: 'roster-node' });
  }

  /**
   * `behind`: this is an earlier version, and a node that runs has a later one. So it is an old node
   * that has restarted in the middle of a rollout, or else a rollback that has not finished yet.
   */
  async changesIn(realm: Realm): Promise<RosterChange[] | 'behind'> {
    const history = await this.histories.get(realm, '');
    if (!history) return [];
    const roster = await digestedRosterOf(realm);
    const version = versionOf(roster);
    if (version === history.versions.at(-1)) return [];
    const isEarlier = history.versions.includes(version);
    if (isEarlier && (await this.runningNodes.get(ALL_REALMS, history.node))) return 'behind';
    const served = await this.rosters.get(realm, '');
    return served ? changesBetween(new Map(served), roster, true) : [];
  }

  /** That of a removed realm is empty. */
  async save(owner: Owner, realm: Realm | undefined): Promise<void> {
    const roster = await digestedRosterOf(realm);
    const version = versionOf(roster);
    const earlier = (await this.histories.get(owner, ''))?.versions ?? [];
    const versions = [...earlier.filter((one) => one !== version), version].slice(-MAX_VERSIONS);
    await this.rosters.set(owner, '', [...roster], CONSENT_LIFETIME);
    await this.histories.set(owner, '', { versions, node: this.node }, CONSENT_LIFETIME);
  }

  /** Call it every `HEARTBEAT`. */
  sayRunning(): Promise<void> {
    return this.runningNodes.set(ALL_REALMS, this.node, true, 3 * HEARTBEAT);
  }

  async sayStopped(): Promise<void> {
    await this.runningNodes.take(ALL_REALMS, this.node);
  }
}

const versionOf = (roster: Roster): string => digest(JSON.stringify([...roster])).slice(0, 16);
