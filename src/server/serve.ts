import { once } from 'node:events';
import type { Server } from 'node:http';
import { Audit } from '../audit/audit.js';
import { hasSamplePasswords } from '../directory/passwords.js';
import { explain } from '../errors/refusal.js';
import { isLoopback } from '../http/addresses.js';
import { checkKeyFile } from '../keys/key-file.js';
import type { Realm } from '../realms/realm.js';
import { Realms } from '../realms/realms.js';
import { DataFolder } from '../store/data-folder.js';
import { MemoryStore } from '../store/memory-store.js';
import type { Store } from '../store/store.js';
import { SECOND } from '../text/time.js';
import { createHttpApplication } from './http-application.js';
import { readRealms } from './read-realms.js';
import { readTlsOptions, type TlsFlags } from './tls.js';

/** How long requests that are under way may hold up a stop. */
const GRACE = 5 * SECOND;

const LISTEN_REMEDIES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use; stop what uses it, or choose another --port',
  EACCES: 'this user may not use the port; choose another --port',
  EADDRNOTAVAIL: 'this machine has no such address; choose another --host',
};

export interface ServeOptions extends TlsFlags {
  readonly realms: string;
  readonly data: string;
  readonly host: string;
  readonly port: number;
  /** With no slash at the end. */
  readonly url: string;
  readonly redis?: string;
}

/** Starts the broker, and returns the way to stop it. */
export async function serve(options: ServeOptions): Promise<() => Promise<void>> {
  const { host, port, url } = options;
  const tls = await readTlsOptions(options);
  const realms = await readRealms(options.realms, url);
  for (const realm of realms) checkSamplesStayLocal(realm, host);
  const data = new DataFolder(options.data);
  for (const realm of realms) await checkKeyFile(data, realm);

  const audit = new Audit();
  const store = await openStore(options.redis, audit);
  try {
    const foundation = {
      realms: new Realms(realms, url),
      store,
      data,
      audit,
    };
    const application = await createHttpApplication(foundation, url, tls);
    const server = (await application.init()).getHttpServer();
    await listen(server, host, port);
    audit.record('listening', { host, port, realms: realms.map((realm) => realm.url).join(' ') });
    return async () => {
      setTimeout(() => server.closeAllConnections(), GRACE).unref();
      await application.close();
      await store.close();
    };
  } catch (error) {
    await store.close();
    throw error;
  }
}

async function listen(server: Server, host: string, port: number): Promise<void> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const remedy = LISTEN_REMEDIES[(error as NodeJS.ErrnoException).code ?? ''];
    throw new Error(`cannot listen on ${host}:${port}: ${remedy ?? explain(error)}`);
  }
}

function checkSamplesStayLocal(realm: Realm, host: string): void {
  if (!hasSamplePasswords(realm) || (isLoopback(host) && isLoopback(new URL(realm.url).hostname)))
    return;
  throw new Error(
    `the realm ${realm.id} has sample passwords, which anyone can look up, so it is served on loopback only. ` +
      'Replace them with hashes from `crossrealm hash-password`',
  );
}

async function openStore(redis: string | undefined, audit: Audit): Promise<Store> {
  if (!redis) return new MemoryStore();
  const { RedisStore } = await import('../store/redis-store.js');
  return RedisStore.connect(redis, (error) =>
    audit.warn('store_error', { detail: explain(error) }),
  );
}
