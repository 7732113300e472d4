import { z } from 'zod';
import { explain, Refusal } from '../base/errors/refusal.js';
import { download, type Limits } from '../base/http/outbound.js';
import type { Connecting } from '../base/http/transport.js';
import type { Audit } from '../base/log/audit.js';
import type { DataFiles } from '../base/store/data-files.js';
import type { Owner } from '../base/store/records.js';
import { digest } from '../base/text/secrets.js';
import { DAY, formatInstant, HOUR, MINUTE, SECOND } from '../base/text/time.js';
import type { Clock } from '../base/time/clock.js';

const COOL_DOWN = 10 * SECOND;
const RETRY_WITHOUT_COPY = SECOND;
const RETRY_WITH_COPY = MINUTE;

const savedCopy = z.object({ version: z.literal(1), body: z.base64() });

export type SavedCopies = Pick<DataFiles, 'read' | 'write'>;

export interface Reading<T> {
  readonly value: T;
  readonly validUntil?: number;
}

export interface Publication<T> extends Limits, Connecting {
  readonly url: string;
  /** Tells apart readers of one URL that accept different documents. */
  readonly variant?: string;
  readonly refreshEvery?: number;
  /** Throws if the document is not fit to use. The last good one then stays. */
  read(bytes: Buffer, lastGood: () => Promise<T | undefined>): Promise<Reading<T>> | Reading<T>;
}

/** What came from a server that one peer's CA vouches for is no copy for another peer. */
export function nameOf({ url, variant, caCertificates = [] }: Publication<unknown>): string {
  const authorities = caCertificates.map(({ fingerprint256 }) => fingerprint256).join();
  return [url, variant, authorities && `via ${authorities}`].filter(Boolean).join(' ');
}

/** Fetched on first use and then on schedule, one fetch at a time. The last good copy is kept. */
export class RemoteDocument<T> {
  private copy?: Reading<T>;
  private failure?: { readonly at: number; readonly refusal: Refusal };
  private fetching?: Promise<void>;
  private forced?: { readonly at: number; readonly done: Promise<void> };
  private scheduled?: AbortController;

  constructor(
    private readonly realm: Owner,
    private publication: Publication<T>,
    private readonly data: SavedCopies,
    private readonly audit: Audit,
    private readonly clock: Clock,
    private readonly isWanted: () => boolean,
  ) {}

  async current(): Promise<T> {
    const justFailed = this.failure && this.clock.now() - this.failure.at < RETRY_WITHOUT_COPY;
    if (!this.usable() && (this.fetching || !justFailed)) await this.fetch();
    const copy = this.usable();
    if (copy) return copy.value;
    throw (
      this.failure?.refusal ??
      new Refusal('metadata_invalid', `${this.publication.url} has expired`)
    );
  }

  /** Fetches ahead of schedule. Strangers can cause this, so it is followed by a cool-down. */
  async refresh(): Promise<boolean> {
    if (!this.forced || this.clock.now() - this.forced.at >= COOL_DOWN) {
      // A fetch that is under way may have been answered before the peer changed its keys.
      const done = Promise.resolve(this.fetching).then(() => this.fetch());
      this.forced = { at: this.clock.now(), done };
    }
    await this.forced.done;
    // Also during the cool-down: a neighbour's fetch may have ended since the caller took its keys.
    return this.failure === undefined;
  }

  /** Fetches for a reader whose settings are newer than the copy. Others are served meanwhile. */
  async renew(publication: Publication<T>): Promise<void> {
    if (this.fetching) await this.fetching;
    this.publication = publication;
    await this.fetch();
  }

  /** Ends the schedule. */
  close(): void {
    this.scheduled?.abort();
  }

  private usable(): Reading<T> | undefined {
    return (this.copy?.validUntil ?? Infinity) > this.clock.now() ? this.copy : undefined;
  }

  private fetch(): Promise<void> {
    this.fetching ??= this.update().finally(() => {
      this.fetching = undefined;
      this.schedule();
    });
    return this.fetching;
  }

  private async update(): Promise<void> {
    const { url } = this.publication;
    try {
      const bytes = await download(url, this.publication);
      const lastGood = async (): Promise<T | undefined> =>
        (this.copy ?? (await this.restore()))?.value;
      const reading = await this.publication.read(bytes, lastGood);
      const { validUntil = Infinity } = reading;
      if (validUntil <= this.clock.now())
        throw new Error(`it expired at ${formatInstant(validUntil)}`);
      this.copy = reading;
      this.failure = undefined;
      await this.save(bytes);
    } catch (error) {
      const unreachable = error instanceof Refusal && error.code === 'peer_unavailable';
      const refusal = unreachable
        ? error
        : new Refusal('metadata_invalid', `${url}: ${explain(error)}`);
      this.failure = { at: this.clock.now(), refusal };
      this.audit.warn('fetch_failed', { realm: this.realm.id, detail: refusal.detail });
      this.copy ??= await this.restore();
    }
  }

  private schedule(): void {
    const { refreshEvery = HOUR } = this.publication;
    const halfLife = ((this.usable()?.validUntil ?? Infinity) - this.clock.now()) / 2;
    const delay = Math.min(refreshEvery, halfLife, this.failure ? RETRY_WITH_COPY : DAY);
    this.scheduled?.abort();
    this.scheduled = new AbortController();
    this.clock.sleep(Math.max(delay, SECOND), this.scheduled.signal).then(
      () => (this.isWanted() ? this.fetch() : undefined),
      () => undefined,
    );
  }

  private get file(): string {
    return `documents/${digest(nameOf(this.publication))}.json`;
  }

  private async save(bytes: Buffer): Promise<void> {
    const copy = { version: 1, url: this.publication.url, body: bytes.toString('base64') };
    await this.data.write(this.realm, this.file, JSON.stringify(copy)).catch((error: unknown) => {
      this.audit.warn('copy_not_saved', { realm: this.realm.id, detail: explain(error) });
    });
  }

  /** The saved bytes pass the same checks as fetched ones. */
  private async restore(): Promise<Reading<T> | undefined> {
    try {
      const saved = await this.data.read(this.realm, this.file);
      if (!saved) return undefined;
      const { body } = savedCopy.parse(JSON.parse(saved.toString()));
      return await this.publication.read(Buffer.from(body, 'base64'), async () => undefined);
    } catch (error) {
      this.audit.warn('copy_not_usable', { realm: this.realm.id, detail: explain(error) });
      return undefined;
    }
  }
}
