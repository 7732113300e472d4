import { AdminList } from '../admin/access/admin-list.js';
import { Audit, type Facts } from '../audit/audit.js';
import type { LogFormat } from '../audit/log-formats.js';
import { hasSamplePasswords } from '../directory/passwords.js';
import { isLoopback } from '../http/addresses.js';
import { checkKeyFile } from '../keys/key-file.js';
import { Keyring } from '../keys/keyring.js';
import { loadRealms } from '../realms/load-realms.js';
import { RealmWatcher } from '../realms/realm-watcher.js';
import type { Realm } from '../realms/realm.js';
import { Realms } from '../realms/realms.js';
import { DataFolder } from '../store/data-folder.js';
import { MemoryStore } from '../store/memory-store.js';
import type { Store } from '../store/store.js';
import { SECOND } from '../text/time.js';
import { Drain } from './drain.js';
import { createHttpApplication } from './http-application.js';
import { listen } from './listen.js';
import { Metrics } from './metrics.js';
import { sourceOf } from './read-realms.js';
import { readTlsOptions, type TlsFlags } from './tls.js';

export interface ServeOptions extends TlsFlags {
  readonly realms: string;
  readonly data: string;
  readonly host: string;
  readonly port: number;
  /** With no slash at the end. */
  readonly url: string;
  readonly trustedProxies?: readonly string[];
  readonly clientCertHeader?: string;
  readonly logFormat?: LogFormat;
  /** In seconds. */
  readonly stopDelay: number;
  readonly redis?: string;
}

/** What a worker leaves to its primary. */
interface Reporting {
  readonly metrics?: Metrics;
  readonly announce?: (facts: Facts) => void;
}

/** Starts the broker, and returns the way to stop it. */
export async function serve(
  options: ServeOptions,
  { metrics = new Metrics(), announce }: Reporting = {},
): Promise<() => Promise<void>> {
  const { host, port, url } = options;
  const tls = await readTlsOptions(options);
  const source = sourceOf(options.realms, url);
  const realms = new Realms(await loadRealms(source), url);
  const data = new DataFolder(options.data);
  const vet = async (realm: Realm): Promise<void> => {
    checkSamplesStayLocal(realm, host);
    await checkKeyFile(data, realm);
  };
  for (const realm of realms.all) await vet(realm);

  const audit = new Audit(options.logFormat);
  const isOnLoopback = isLoopback(host) && isLoopback(new URL(url).hostname);
  const admins = new AdminList(source, { isOnLoopback }, audit);
  await admins.load();
  metrics.countEvents(audit);
  const store = await openStore(options.redis, audit);
  try {
    const drain = new Drain();
    const watcher = new RealmWatcher(source, realms, audit, vet);
    const foundation = {
      realms,
      watcher,
      admins,
      store,
      data,
      audit,
      drain,
      metrics,
    };
    const application = await createHttpApplication(foundation, options, tls);
    const server = (await application.init()).getHttpServer();
    metrics.watchStore(store);
    metrics.watchCertificates(() => realms.all, application.get(Keyring));
    metrics.watchRealms(watcher);
    drain.watch(server);
    await listen(server, host, port);
    void watcher.watch();
    const facts = { host, port, realms: realms.all.map((realm) => realm.url).join(' ') };
    if (announce) announce(facts);
    else audit.record('listening', facts);
    return async () => {
      audit.record('stopping', { pid: process.pid });
      await drain.stop(server, options.stopDelay * SECOND);
      await application.close();
      await store.close();
    };
  } catch (error) {
    await store.close();
    throw error;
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
  return RedisStore.connect(redis, audit);
}
