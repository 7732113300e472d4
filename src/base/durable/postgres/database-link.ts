import { readFileSync } from 'node:fs';
import pg from 'pg';
import { explain, Refusal } from '../../errors/refusal.js';
import { errorCode } from '../../errors/system-error.js';
import { MINUTE, SECOND } from '../../text/time.js';
import type { Clock } from '../../time/clock.js';
import { inTime } from '../../time/time-limit.js';
import type { Surroundings } from '../open-data.js';
import type { DatabaseAddress } from './database-url.js';

const CONNECTIONS = 10;
/** For a connection, and for the answer to each statement. */
const PATIENCE = 3 * SECOND;
export const LONG_PATIENCE = 5 * MINUTE;
const RETRY_AFTER = SECOND;
const WARN_EVERY = 10 * SECOND;

/** The server's own settings must not let it answer before the commit is on its disk. */
const BEGIN = `begin isolation level read committed;
  select set_config('synchronous_commit', 'on', true) where current_setting('synchronous_commit') = 'off'`;

/** Without values, the text may be several statements, and no rows are given. */
export type Query = <Row extends object>(text: string, values?: unknown[]) => Promise<Row[]>;

/** The server ended a transaction to let another go on. Nothing of it was written. */
export class Deadlock extends Error {}

/** The connections to PostgreSQL. Whatever fails there becomes a `database_unavailable` refusal. */
export class DatabaseLink {
  readonly name: string;
  private readonly pool: pg.Pool;
  private outage?: { readonly refusal: Refusal; retryAt: number };
  private warnedAt = -Infinity;

  constructor(
    { name, tls, ...address }: DatabaseAddress,
    private readonly clock: Clock,
    private readonly log: Surroundings['log'],
  ) {
    const read = (file?: string): Buffer | undefined => (file ? readFileSync(file) : undefined);
    this.name = name;
    this.pool = new pg.Pool({
      ...address,
      // Node checks the certificate against `host`, which pg does not pass on for an IP address.
      ssl: tls
        ? { host: address.host, ca: read(tls.ca), cert: read(tls.cert), key: read(tls.key) }
        : false,
      application_name: 'crossrealm',
      max: CONNECTIONS,
      connectionTimeoutMillis: PATIENCE,
      keepAlive: true,
      allowExitOnIdle: true,
    });
    // A broken connection leaves the pool or fails its statement. Unheard, it would end the process.
    this.pool.on('error', () => undefined);
    this.pool.on('connect', (client) => client.on('error', () => undefined));
  }

  get isUp(): boolean {
    return !this.outage;
  }

  readonly query: Query = (text, values) => this.use(PATIENCE, (query) => query(text, values));

  /**
   * Commits if `work` gives true. The server gives up just before we would, so a wait for a lock is
   * not taken for an outage. It also drops the locks of a node that falls silent.
   */
  transaction(work: (query: Query) => Promise<boolean>, patience = PATIENCE): Promise<boolean> {
    return this.use(patience, async (query) => {
      await query(`${BEGIN};
        set local statement_timeout = ${patience - SECOND / 2};
        set local idle_in_transaction_session_timeout = ${2 * patience}`);
      const isDone = await work(query);
      await query(isDone ? 'commit' : 'rollback');
      return isDone;
    });
  }

  async close(): Promise<void> {
    await inTime(this.pool.end(), SECOND).catch(() => undefined);
  }

  private async use<T>(patience: number, work: (query: Query) => Promise<T>): Promise<T> {
    this.failFast();
    const client = await this.pool.connect().catch((error: unknown) => this.lose(error));
    const query: Query = async <Row extends object>(text: string, values?: unknown[]) => {
      const result = await inTime(client.query(text, values), patience).catch((error: unknown) =>
        this.refuse(error),
      );
      this.recover();
      return values ? (result.rows as Row[]) : [];
    };
    try {
      const result = await work(query);
      client.release();
      return result;
    } catch (error) {
      // It may be in a transaction, or lead to a server that has become a standby.
      client.release(true);
      throw error;
    }
  }

  /** In an outage one caller at a time tries again, and the others wait for nothing. */
  private failFast(): void {
    if (!this.outage) return;
    if (this.clock.elapsed() < this.outage.retryAt) throw this.outage.refusal;
    this.outage.retryAt = this.clock.elapsed() + PATIENCE;
  }

  private refuse(error: unknown): never {
    if (!(error instanceof pg.DatabaseError)) return this.lose(error);
    if (error.code === '40P01') throw new Deadlock(error.message);
    // The server answers, and may serve other statements: a standby or a full disk still reads.
    throw this.report(error);
  }

  private lose(error: unknown): never {
    this.outage = { refusal: this.report(error), retryAt: this.clock.elapsed() + RETRY_AFTER };
    throw this.outage.refusal;
  }

  private report(error: unknown): Refusal {
    // When each address of a host refuses, Node's error has only a code.
    const detail = `${this.name}: ${explain(error) || errorCode(error)}`;
    if (this.clock.elapsed() - this.warnedAt >= WARN_EVERY) {
      this.warnedAt = this.clock.elapsed();
      this.log?.warn('database_error', { detail });
    }
    return new Refusal('database_unavailable', detail);
  }

  private recover(): void {
    if (this.outage) this.log?.record('database_recovered', {});
    this.outage = undefined;
  }
}
