import { Refusal } from '../errors/refusal.js';
import { digest, randomId } from '../text/secrets.js';
import {
  type Charge,
  chargedUntil,
  chargeTo,
  ENTRY_BYTES,
  type Owner,
  type Payer,
  requester,
} from './budgets.js';
import { LooseEnds } from './loose-ends.js';
import { noteSpent } from './spending.js';
import type { Batch, Keeping, Store } from './store.js';

export type { Owner };

const MAX_UPDATE_ATTEMPTS = 50;

export interface RecordKind<T = unknown> {
  readonly name: string;
  readonly version: number;
  /** Whose budget a record is charged to. Default: the address whose request writes it. */
  readonly payer?: (record: T, id: string) => Payer;
  /** It serves to end access, so it is written even when its payer's budget or the store is full. */
  readonly isVital?: boolean;
  /** A full store may drop it. Never for a mark that something is used or has ended. */
  readonly expendable?: boolean;
}

interface Envelope<T> {
  readonly version: number;
  readonly data: T;
  /** Absent from the records of earlier releases. */
  readonly charge?: Charge;
}

/** Ids are hashed, so that a copy of the store yields no code, token or ticket. */
export function keyOf(owner: Owner, kind: string, id: string): string {
  return prefixOf(owner, kind) + digest(id);
}

export const prefixOfOwner = (owner: Owner): string => `crossrealm:${owner.id}:`;

const prefixOf = (owner: Owner, kind: string): string => `${prefixOfOwner(owner)}${kind}:`;

const sizeOf = (stored: string): number => Buffer.byteLength(stored) + ENTRY_BYTES;

/**
 * One kind of record in the store, as JSON that carries the version of its format. Each is charged
 * to a budget while it lives. A budget can refuse a new record, but never a change or a removal.
 */
export class Records<T> {
  constructor(
    private readonly store: Store,
    private readonly kind: RecordKind<T>,
  ) {}

  async get(owner: Owner, id: string): Promise<T | undefined> {
    const key = this.key(owner, id);
    await this.looseEnds.settle(key);
    return this.open(await this.store.get(key))?.data;
  }

  /** For those who are shown a record, and must not learn its id. */
  async getByDigest(owner: Owner, idDigest: string): Promise<T | undefined> {
    return this.open(await this.store.get(prefixOf(owner, this.kind.name) + idDigest))?.data;
  }

  async scan(owner: Owner, count: number, cursor?: string): Promise<Batch<T>> {
    const { items, next } = await this.store.scan(prefixOf(owner, this.kind.name), count, cursor);
    return { items: items.flatMap((stored) => this.open(stored) ?? []).map(dataOf), next };
  }

  /** Each record, at least once. In Redis this looks at every key there is. */
  async *all(owner: Owner): AsyncGenerator<T> {
    let cursor: string | undefined;
    do {
      const { items, next } = await this.scan(owner, 1000, cursor);
      yield* items;
      cursor = next;
    } while (cursor);
  }

  async set(owner: Owner, id: string, record: T, ttl: number): Promise<void> {
    await this.write(owner, id, record, ttl, async (key, value, keeping) => {
      const [replaced] = await Promise.all([
        this.peek(key),
        this.store.set(key, value, ttl, keeping),
      ]);
      this.release(owner, replaced);
      return true;
    });
  }

  async add(owner: Owner, id: string, record: T, ttl: number): Promise<boolean> {
    await this.looseEnds.settle(this.key(owner, id));
    return this.write(owner, id, record, ttl, (key, value, keeping) =>
      this.store.add(key, value, ttl, keeping),
    );
  }

  async take(owner: Owner, id: string): Promise<T | undefined> {
    return this.release(owner, await this.store.take(this.key(owner, id)))?.data;
  }

  async takeByDigest(owner: Owner, idDigest: string): Promise<T | undefined> {
    const key = prefixOf(owner, this.kind.name) + idDigest;
    return this.release(owner, await this.store.take(key))?.data;
  }

  /**
   * Like `take`, but the record comes back if an outage fails the request, as `afterOutage` has it.
   * Until then a receipt holds its place, which reads as absent, and tells whose it was.
   */
  async spend(
    owner: Owner,
    id: string,
    afterOutage = (record: T): T => record,
  ): Promise<T | undefined> {
    const key = this.key(owner, id);
    await this.looseEnds.settle(key);
    for (let attempt = 0; attempt < MAX_UPDATE_ATTEMPTS; attempt++) {
      const stored = await this.store.get(key);
      const old = this.open(stored);
      if (stored === undefined || !old) return undefined;
      const receipt = JSON.stringify({ version: 0, receipt: randomId() });
      const putBack = (): Promise<boolean> =>
        this.store.replace(key, receipt, JSON.stringify({ ...old, data: afterOutage(old.data) }));
      noteSpent({ giveBack: () => this.looseEnds.add(key, putBack) });
      if (!(await this.store.replace(key, stored, receipt))) continue;
      const tidy = (): Promise<unknown> => {
        this.release(owner, stored);
        return this.store.take(key);
      };
      noteSpent({ tidy });
      return old.data;
    }
    throw this.contended();
  }

  /**
   * Comes before a write that an outage of this request must take back. `revert` has to know that
   * write by a mark of its own, and returns nothing for a record that lacks it.
   */
  revertOnOutage(
    owner: Owner,
    id: string,
    revert: (record: T) => T | undefined,
    { isProof = false } = {},
  ): void {
    const key = this.key(owner, id);
    const undo = (): Promise<unknown> => this.change(owner, key, revert);
    noteSpent({ isProof, giveBack: () => this.looseEnds.add(key, undo) });
  }

  async expire(owner: Owner, id: string, ttl: number): Promise<void> {
    const key = this.key(owner, id);
    const [stored] = await Promise.all([this.peek(key), this.store.expire(key, ttl)]);
    const [old, until] = [this.open(stored), chargedUntil(ttl)];
    if (stored === undefined || !old?.charge || old.charge.until === until) return;
    // The expiry has moved, whatever becomes of its charge.
    await this.swap(owner, key, stored, old, { ...old, charge: { ...old.charge, until } }).catch(
      () => false,
    );
  }

  /**
   * Changes a record without losing another node's change, and returns it as written.
   * Nothing is written or returned if the record is gone, or if `change` returns nothing.
   */
  async update(
    owner: Owner,
    id: string,
    change: (record: T) => T | undefined,
  ): Promise<T | undefined> {
    const key = this.key(owner, id);
    await this.looseEnds.settle(key);
    return this.change(owner, key, change);
  }

  private async change(
    owner: Owner,
    key: string,
    change: (record: T) => T | undefined,
  ): Promise<T | undefined> {
    for (let attempt = 0; attempt < MAX_UPDATE_ATTEMPTS; attempt++) {
      const stored = await this.store.get(key);
      const old = this.open(stored);
      const data = old && change(old.data);
      if (stored === undefined || !old || data === undefined) return undefined;
      if (await this.swap(owner, key, stored, old, { ...old, data })) return data;
    }
    throw this.contended();
  }

  private contended(): Refusal {
    return new Refusal('busy', `too many changes at once to one ${this.kind.name}`);
  }

  private get looseEnds(): LooseEnds {
    return LooseEnds.of(this.store);
  }

  private write(
    owner: Owner,
    id: string,
    data: T,
    ttl: number,
    put: (key: string, value: string, keeping: Keeping) => Promise<boolean>,
  ): Promise<boolean> {
    const { name, version, payer = requester, isVital, expendable } = this.kind;
    const { budgets } = this.store;
    const claim = { payer: payer(data, id), isVital };
    const charge = chargeTo(claim, ttl);
    const value = JSON.stringify({ version, data, charge } satisfies Envelope<T>);
    const keeping = { isVital, pool: expendable ? `${owner.id} ${name}` : undefined };
    const size = sizeOf(value);
    return budgets.within(owner, { ...claim, ...charge }, size, async () => {
      let isWritten = false;
      budgets.book(owner, charge, size);
      try {
        return (isWritten = await put(this.key(owner, id), value, keeping));
      } finally {
        if (!isWritten) budgets.book(owner, charge, -size);
      }
    });
  }

  private async swap(
    owner: Owner,
    key: string,
    stored: string,
    old: Envelope<T>,
    changed: Envelope<T>,
  ): Promise<boolean> {
    const value = JSON.stringify(changed);
    if (!(await this.store.replace(key, stored, value))) return false;
    if (old.charge) this.store.budgets.book(owner, old.charge, -sizeOf(stored));
    if (changed.charge) this.store.budgets.book(owner, changed.charge, sizeOf(value));
    return true;
  }

  /** What a write is about to change. It leaves with that write, and cannot make it fail. */
  private peek(key: string): Promise<string | undefined> {
    return this.store.get(key).catch(() => undefined);
  }

  /** Gives back the bytes of a record that is gone. */
  private release(owner: Owner, stored: string | undefined): Envelope<T> | undefined {
    const envelope = this.open(stored);
    if (stored && envelope?.charge)
      this.store.budgets.book(owner, envelope.charge, -sizeOf(stored));
    return envelope;
  }

  private key(owner: Owner, id: string): string {
    return keyOf(owner, this.kind.name, id);
  }

  /** A record written by a later release counts as absent, rather than being misread. */
  private open(stored: string | undefined): Envelope<T> | undefined {
    const envelope = stored === undefined ? undefined : (JSON.parse(stored) as Envelope<T>);
    return envelope?.version === this.kind.version ? envelope : undefined;
  }
}

const dataOf = <T>({ data }: Envelope<T>): T => data;
