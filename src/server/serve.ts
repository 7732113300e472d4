import { Audit } from '../audit/audit.js';
import { hasSamplePasswords } from '../directory/passwords.js';
import { explain } from '../errors/refusal.js';
import { isLoopback } from '../http/addresses.js';
import type { Realm } from '../realms/realm.js';
import { Realms } from '../realms/realms.js';
import { DataFolder } from '../store/data-folder.js';
import { MemoryStore } from '../store/memory-store.js';
import type { Store } from '../store/store.js';
import { createHttpApplication } from './http-application.js';
import { readRealms } from './read-realms.js';

export interface ServeOptions {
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
  const realms = await readRealms(options.realms, url);
  for (const realm of realms) checkSamplesStayLocal(realm, host);

  const audit = new Audit();
  const store = await openStore(options.redis, audit);
  try {
    const foundation = {
      realms: new Realms(realms, url),
      store,
      data: new DataFolder(options.data),
      audit,
    };
    const application = await createHttpApplication(foundation, url);
    await application.listen(port, host);
    audit.record('listening', { host, port, realms: realms.map((realm) => realm.url).join(' ') });
    return async () => {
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
  return RedisStore.connect(redis, (error) =>
    audit.warn('store_error', { detail: explain(error) }),
  );
}
