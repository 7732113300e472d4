import { Refusal } from '../errors/refusal.js';
import type { Owner } from '../store/records.js';
import type { Change, Durable, Entry, Page, Range } from './durable.js';

const MAX_ATTEMPTS = 50;

export interface DurableKind {
  /** Lower-case letters, digits and hyphens. */
  readonly name: string;
  /** It stays while the record only gains members. */
  readonly version: number;
}

type Seen = Pick<Entry, 'id' | 'revision' | 'expiresAt'>;

/**
 * One kind of durable record, as JSON with a version. `adding`, `replacing` and `removing` only
 * describe a change, so that `Durable.write` can make several at once, such as a record and its index.
 */
export class DurableRecords<T> {
  constructor(
    private readonly durable: Durable,
    private readonly kind: DurableKind,
  ) {}

  async get(realm: Owner, id: string): Promise<Entry<T> | undefined> {
    const entry = await this.durable.get(realm, this.kind.name, id);
    return entry && this.open(entry);
  }

  async list(realm: Owner, range: Range): Promise<Page<T>> {
    const page = await this.durable.list(realm, this.kind.name, range);
    return { ...page, items: page.items.map((entry) => this.open(entry)) };
  }

  adding(id: string, value: T, expiresAt?: number): Change {
    const text = JSON.stringify({ version: this.kind.version, value });
    return { kind: this.kind.name, id, value: text, expiresAt };
  }

  /** The expiry stays. */
  replacing({ id, revision, expiresAt }: Seen, value: T): Change {
    return { ...this.adding(id, value, expiresAt), expected: revision };
  }

  removing({ id, revision }: Seen): Change {
    return { kind: this.kind.name, id, expected: revision };
  }

  /** Another version is a fault, and never taken for absence, which would invite a new record. */
  private open(entry: Entry): Entry<T> {
    const { name, version } = this.kind;
    const stored = JSON.parse(entry.value) as { version: number; value: T };
    if (stored.version === version) return { ...entry, value: stored.value };
    throw new Error(
      `a record in ${name} has version ${stored.version}, and this release reads version ${version}`,
    );
  }
}

/**
 * Writes what `plan` asks for, and plans again whenever another write came between its reading and
 * the write. Says whether it wrote: a plan with no changes writes nothing.
 */
export async function writePlanned(
  durable: Durable,
  realm: Owner,
  plan: () => Promise<readonly Change[]>,
): Promise<boolean> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const changes = await plan();
    if (changes.length === 0) return false;
    if (await durable.write(realm, changes)) return true;
  }
  throw new Refusal('busy', `other writes came first ${MAX_ATTEMPTS} times`);
}
