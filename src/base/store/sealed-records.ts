import { hkdfSync } from 'node:crypto';
import { compactDecrypt, CompactEncrypt } from 'jose';
import { type Owner, type RecordKind, Records } from './records.js';
import type { Store } from './store.js';

const keyFrom = (id: string): Uint8Array =>
  new Uint8Array(hkdfSync('sha256', id, '', 'crossrealm sealed record', 32));

/**
 * Records that may hold an unused token. Each is encrypted under its id, which must be
 * unguessable, and of which the store has only a digest.
 */
export class SealedRecords<T> {
  private readonly records: Records<string>;

  constructor(store: Store, kind: RecordKind<string>) {
    this.records = new Records(store, kind);
  }

  async set(owner: Owner, id: string, record: T, ttl: number): Promise<void> {
    const sealed = await new CompactEncrypt(Buffer.from(JSON.stringify(record)))
      .setProtectedHeader({ alg: 'dir', enc: 'A256GCM' })
      .encrypt(keyFrom(id));
    await this.records.set(owner, id, sealed, ttl);
  }

  async get(owner: Owner, id: string): Promise<T | undefined> {
    return this.open(id, await this.records.get(owner, id));
  }

  async spend(owner: Owner, id: string): Promise<T | undefined> {
    return this.open(id, await this.records.spend(owner, id));
  }

  private async open(id: string, sealed: string | undefined): Promise<T | undefined> {
    if (sealed === undefined) return undefined;
    const { plaintext } = await compactDecrypt(sealed, keyFrom(id));
    return JSON.parse(Buffer.from(plaintext).toString()) as T;
  }
}
