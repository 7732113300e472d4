import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls, type ConnectionOptions } from 'node:tls';
import { type Change, Client, ResultCodeError } from 'ldapts';
import { SECOND } from '../../base/text/time.js';
import { inTime } from '../../base/time/time-limit.js';
import type { LdapSettings } from '../../realms/schema/directories.js';
import type { Verdict } from '../directory-entry.js';
import { verdictOfRefusal } from './bind-refusals.js';
import { type Found, type Search, searchToEnd } from './search.js';

const IDLE_TIME = 30 * SECOND;

// RFC 4511, A.2. Besides invalidCredentials (49), servers use these for locked accounts.
const BIND_REFUSED = [19, 48, 49, 50, 53];

/** One socket to one server, for one task at a time. */
export class LdapConnection {
  private readonly client: Client;
  private readonly tls: ConnectionOptions;
  private socket?: Socket;
  private idleTimer?: NodeJS.Timeout;
  private needsStartTls: boolean;
  private isSearcher = false;

  constructor(
    url: string,
    private readonly settings: LdapSettings,
  ) {
    const address = new URL(url);
    const isLdaps = address.protocol === 'ldaps:';
    const host = address.hostname.replace(/^\[|\]$/g, '');
    const port = Number(address.port || (isLdaps ? 636 : 389));
    const ca = settings.caCertificates?.map(String);
    this.tls = { host, ca, servername: isIP(host) ? undefined : host, rejectUnauthorized: true };
    this.needsStartTls = settings.startTls && !isLdaps;
    this.client = new Client(
      isLdaps
        ? { url, createSecureConnection: this.once(() => connectTls({ ...this.tls, port })) }
        : { url, createConnection: this.once(() => connect(port, host)) },
    );
  }

  get isOpen(): boolean {
    return this.socket?.destroyed === false;
  }

  /** The time limit covers the whole task, with its handshake. A task that fails ends the connection. */
  async run<T>(task: (connection: LdapConnection) => Promise<T>): Promise<T> {
    const { timeout } = this.settings;
    clearTimeout(this.idleTimer);
    try {
      const result = await inTime(
        this.secure().then(() => task(this)),
        timeout,
      );
      this.idleTimer = setTimeout(() => this.close(), IDLE_TIME).unref();
      return result;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  async search(search: Search): Promise<Found> {
    await this.bindAsSearcher();
    return searchToEnd(this.client, search);
  }

  async modify(dn: string, changes: Change[]): Promise<void> {
    await this.bindAsSearcher();
    await this.client.modify(dn, changes);
  }

  async bind(dn: string, password: string): Promise<Verdict> {
    // RFC 4513, 5.1: with either one empty, a bind succeeds and proves nothing.
    if (!dn || !password || password.includes('\0')) return { is: 'refused' };
    this.isSearcher = false;
    try {
      await this.client.bind(dn, password);
      return { is: 'right' };
    } catch (error) {
      if (error instanceof ResultCodeError && BIND_REFUSED.includes(error.code))
        return verdictOfRefusal(error.message);
      throw error;
    }
  }

  close(): void {
    this.socket?.destroy();
  }

  private async bindAsSearcher(): Promise<void> {
    if (this.isSearcher) return;
    const { is, cause } = await this.bind(this.settings.bindDn, this.settings.bindPassword);
    if (is !== 'right')
      throw new Error(`it refuses bindDn and bindPassword${cause ? `: ${cause}` : ''}`);
    this.isSearcher = true;
  }

  private async secure(): Promise<void> {
    if (this.needsStartTls) await this.client.startTLS({ ...this.tls });
    this.needsStartTls = false;
  }

  /** ldapts would replace a lost socket by itself, without StartTLS and without a bind. */
  private once<S extends Socket>(open: () => S): () => S {
    return () => {
      if (this.socket) throw new Error('the connection was closed');
      return (this.socket = open().unref());
    };
  }
}
