import { hostname } from 'node:os';
import { isAbsolute } from 'node:path';
import type { AdminList } from '../admin/access/admin-list.js';
import type { Alarm, Alarms } from '../base/log/alarms.js';
import type { Snapshot } from '../base/store/last-good.js';
import type { Store } from '../base/store/store.js';
import { digest } from '../base/text/secrets.js';
import type { KeyFile } from '../keys/key-file.js';
import type { KeySummary } from '../keys/key-summary.js';
import { pseudonym } from '../keys/realm-keys.js';
import type { Realm } from '../realms/realm.js';
import { type Difference, NodeComparison, type Prints } from './node-comparison.js';

const PRINT_LENGTH = 12;
/** No realm can have this name. */
const ADMINS = '_admins';

export interface Served {
  readonly realm: Realm;
  readonly file?: KeyFile;
  readonly summary: KeySummary;
}

/** Raises an alarm while another node serves other files or keys than this one. */
export class NodeWatch {
  private readonly comparison: NodeComparison;
  private readonly digests = new WeakMap<Snapshot, string>();
  private raised: readonly Alarm[] = [];

  constructor(
    store: Store,
    private readonly admins: AdminList,
    private readonly alarms: Alarms,
  ) {
    this.comparison = new NodeComparison(store);
  }

  async round(served: readonly Served[], now: number): Promise<void> {
    const ours = new Map(served.map((one) => [one.realm.id, this.printsOf(one)]));
    ours.set(ADMINS, await this.printsOfAdmins());
    const differences = await this.comparison.round(ours, now);
    const raised = [...differences].map(([id, kind]) => alarmFor(id, kind, ours.get(id)));
    const names = new Map(raised.map(({ realm, name }) => [realm, name]));
    for (const { name, realm } of this.raised)
      if (names.get(realm) !== name) this.alarms.clear(name, realm);
    for (const { name, realm, detail } of raised) this.alarms.raise(name, realm, detail);
    this.raised = raised;
  }

  private printsOf({ realm, file, summary }: Served): Prints | null {
    if (!file || !summary.secret) return null;
    return {
      secret: summary.secret,
      keys: digest(JSON.stringify(summary)).slice(0, PRINT_LENGTH),
      // Keyed, for a plain digest would let a reader of the store test guesses at a secret.
      files: pseudonym(file, 'files', this.digestOf(realm.snapshot)).slice(0, PRINT_LENGTH),
    };
  }

  /** This file holds no secret: its tokens must come from variables. */
  private async printsOfAdmins(): Promise<Prints | null> {
    await this.admins.current();
    const { snapshot } = this.admins;
    if (!snapshot) return null;
    return { secret: '', keys: '', files: this.digestOf(snapshot).slice(0, PRINT_LENGTH) };
  }

  /** Of content alone. Each node may keep its folders in another place. */
  private digestOf(snapshot: Snapshot): string {
    const lineOf = ([name, bytes]: [string, Buffer]): string =>
      `${digest(bytes)} ${isAbsolute(name) ? '' : name}`;
    const known =
      this.digests.get(snapshot) ??
      digest(JSON.stringify([...snapshot.contents].map(lineOf).toSorted()));
    this.digests.set(snapshot, known);
    return known;
  }
}

function alarmFor(id: string, difference: Difference, ours?: Prints | null): Alarm {
  const node = `this node (${hostname()})`;
  const realm = id === ADMINS ? undefined : id;
  if (difference === 'keys') {
    const detail = `another node has other keys for this realm than ${node}. Give every node the same data folder`;
    return { name: 'node_keys_differ', realm, detail };
  }
  const what = realm ? 'other files for this realm' : 'another admin.yaml';
  const fact = {
    files: `another node serves ${what} than ${node}, whose version is ${ours?.files}`,
    'only here': `${node} serves this realm, and another node does not`,
    'only there': `another node serves this realm, and ${node} does not`,
  }[difference];
  return { name: 'node_files_differ', realm, detail: `${fact}. Give every node the same files` };
}
