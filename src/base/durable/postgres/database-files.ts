import { existsSync } from 'node:fs';
import { DataFiles } from '../../store/data-files.js';
import type { DataFolder } from '../../store/data-folder.js';
import type { Owner } from '../../store/records.js';
import { SECOND } from '../../text/time.js';
import type { Clock } from '../../time/clock.js';
import { FILES } from '../archive.js';
import { writePlanned } from '../durable-records.js';
import type { PostgresDurable } from './postgres-durable.js';

const STAMPS_FRESH_FOR = SECOND / 2;

interface Stamps {
  readonly askedAt: number;
  readonly byRealm: Promise<Map<string, string>>;
}

/** Each file is one durable record, whose value is the file's text with the version in it. */
export class DatabaseFiles extends DataFiles {
  readonly isRemote = true;
  private readonly stamps = new Map<string, Stamps>();

  constructor(
    private readonly database: string,
    private readonly durable: PostgresDurable,
    private readonly formerFolder: DataFolder | undefined,
    private readonly clock: Clock,
  ) {
    super();
  }

  pathOf(owner: Owner, name: string): string {
    return `${owner.id}/${name} in ${this.database}`;
  }

  async read(owner: Owner, name: string): Promise<Buffer | undefined> {
    const entry = await this.durable.get(owner, FILES, name);
    return entry && Buffer.from(entry.value);
  }

  /** Every realm asks at about the same time, so they share one answer. */
  async stampOf(owner: Owner, name: string): Promise<string> {
    const now = this.clock.elapsed();
    let stamps = this.stamps.get(name);
    if (!stamps || now - stamps.askedAt >= STAMPS_FRESH_FOR) {
      stamps = { askedAt: now, byRealm: this.durable.revisionsOf(FILES, name) };
      this.stamps.set(name, stamps);
    }
    return (await stamps.byRealm).get(owner.id) ?? 'absent';
  }

  /** A move to the database that forgot the copy must not give a realm new keys. */
  async checkWritable(owner: Owner, name: string): Promise<void> {
    const left = this.formerFolder?.pathOf(owner, name);
    if (!left || !existsSync(left)) return;
    throw new Error(
      `${left} is not in ${this.database}. Bring the folder over with \`crossrealm data copy\`, or move it away to start anew`,
    );
  }

  async write(owner: Owner, name: string, value: string): Promise<void> {
    await writePlanned(this.durable, owner, async () => {
      const old = await this.durable.get(owner, FILES, name);
      return old?.value === value
        ? []
        : [{ kind: FILES, id: name, expected: old?.revision, value }];
    });
  }

  async create(owner: Owner, name: string, value: string): Promise<void> {
    await this.checkWritable(owner, name);
    await this.durable.write(owner, [{ kind: FILES, id: name, value }]);
  }

  update(
    owner: Owner,
    name: string,
    change: (bytes: Buffer) => string | undefined,
  ): Promise<boolean> {
    return writePlanned(this.durable, owner, async () => {
      const old = await this.durable.get(owner, FILES, name);
      if (!old) throw new Error(`${this.pathOf(owner, name)} is gone`);
      const value = change(Buffer.from(old.value));
      return value === undefined ? [] : [{ kind: FILES, id: name, expected: old.revision, value }];
    });
  }
}
