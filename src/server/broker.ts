import type { NestExpressApplication } from '@nestjs/platform-express';
import type { DestinationStream } from 'pino';
import { AdminList } from '../admin/access/admin-list.js';
import { type Data, type DataPlace, openData } from '../base/durable/open-data.js';
import { isDatabaseOutage } from '../base/errors/refusal.js';
import { isLoopback } from '../base/http/addresses.js';
import { Alarms } from '../base/log/alarms.js';
import { Audit } from '../base/log/audit.js';
import type { LogFormat } from '../base/log/log-formats.js';
import { LastGood } from '../base/store/last-good.js';
import { MemoryStore } from '../base/store/memory-store.js';
import type { Store } from '../base/store/store.js';
import { type Clock, systemClock } from '../base/time/clock.js';
import { hasSamplePasswords } from '../directory/password-hashes.js';
import { checkKeyFile } from '../keys/key-file.js';
import { Keyring } from '../keys/keyring.js';
import type { Protocol } from '../protocols/protocol.js';
import { PROTOCOLS } from '../protocols/protocols.js';
import { loadRealms, NoRealms, type RealmsFolder } from '../realms/load-realms.js';
import { RealmWatcher } from '../realms/realm-watcher.js';
import type { Realm } from '../realms/realm.js';
import { Realms } from '../realms/realms.js';
import type { CustomDirectorySchema } from '../realms/schema/directories.js';
import type { Environment } from '../realms/variables.js';
import { BrokerModule, type Foundation } from './broker.module.js';
import { Drain } from './drain.js';
import { createHttpApplication, type HttpOptions } from './http-application.js';
import { bequeath, catchUp, inheritedRealms } from './inherited-realms.js';
import { metricsToken } from './metrics.controller.js';
import { Metrics } from './metrics.js';
import { realmsFolderAt } from './read-realms.js';

export interface BrokerOptions extends HttpOptions, DataPlace {
  readonly realms: string;
  readonly redis?: string;
  readonly logFormat?: LogFormat;
  /** Whether it is known that no other machine can connect. */
  readonly listensOnLoopback: boolean;
  readonly metrics?: Metrics;
  /** Given to a worker, by its primary. */
  readonly lastGood?: LastGood;
  /** Default: the system's. */
  readonly clock?: Clock;
  /** Default: the process's. */
  readonly environment?: Environment;
  /** Default: standard output. */
  readonly log?: DestinationStream;
  readonly protocols?: readonly Protocol[];
  readonly directories?: readonly CustomDirectorySchema[];
}

export interface Broker extends Pick<Foundation, 'realms' | 'audit' | 'drain'> {
  readonly application: NestExpressApplication;
  /** Call it when no request is under way. */
  close(): Promise<void>;
}

/** Sets up all but the listening, for `serve` and for an application that embeds the broker. */
export async function openBroker(options: BrokerOptions): Promise<Broker> {
  const { clock = systemClock, environment = process.env } = options;
  // A fault in it is to stop the start, and not the first scrape.
  metricsToken(environment);
  const audit = new Audit(options.logFormat, options.log);
  const data = await openData(options, { purpose: 'write', environment, clock, log: audit });
  try {
    const broker = await assemble({ ...options, clock, environment }, data, audit);
    return { ...broker, close: () => broker.close().finally(() => data.close()) };
  } catch (error) {
    await data.close();
    throw error;
  }
}

async function assemble(
  options: BrokerOptions & Pick<Foundation, 'clock' | 'environment'>,
  data: Data,
  audit: Audit,
): Promise<Broker> {
  const { url, protocols = PROTOCOLS, metrics = new Metrics() } = options;
  const { clock, environment, lastGood = new LastGood() } = options;
  const staysLocal = (address: string): boolean =>
    options.listensOnLoopback && isLoopback(new URL(address).hostname);
  const realmsFolder = {
    ...realmsFolderAt(options.realms, url, protocols, options.directories),
    environment,
  };
  const inherited = await inheritedRealms(realmsFolder, lastGood);
  const realms = new Realms(inherited ?? (await firstRealms(realmsFolder)), url);
  const vet = async (realm: Realm): Promise<void> => {
    if (!staysLocal(realm.url)) checkHasNoSamples(realm);
    await checkKeyFile(data.files, realm);
  };
  // A worker that inherits its keys can serve while the database is down.
  await data.check().catch(inherited ? passOutage : undefined);
  if (!inherited) for (const realm of realms.all) await vet(realm);
  bequeath(realms, lastGood);

  audit.redactFor = (id) => realms.get(id)?.redact;
  const alarms = new Alarms(audit);
  const admins = new AdminList(realmsFolder, { isOnLoopback: staysLocal(url) }, audit, lastGood);
  await admins.load();
  metrics.countEvents(audit);
  const store = await openStore(options.redis, audit, clock);
  try {
    const drain = new Drain(clock);
    const watcher = new RealmWatcher(realmsFolder, realms, audit, (realm) =>
      vet(realm).catch(passOutage),
    );
    if (inherited) await catchUp(realms, watcher, lastGood);
    const foundation = {
      realms,
      watcher,
      admins,
      store,
      data: data.files,
      durable: data.durable,
      archive: data.archive,
      audit,
      alarms,
      lastGood,
      drain,
      metrics,
      clock,
      environment,
    };
    const module = BrokerModule.with(foundation, protocols);
    const application = await createHttpApplication(module, foundation, options);
    metrics.watchStore(store);
    if (data.isUp) metrics.watchDatabase(data.isUp);
    metrics.watchCertificates(() => realms.all, application.get(Keyring));
    metrics.watchRealms(watcher);
    metrics.watchAlarms(alarms);
    const closing = new AbortController();
    void watcher.watch(clock, closing.signal);
    const close = (): Promise<void> => {
      closing.abort();
      return application.close().finally(() => store.close());
    };
    return { realms, audit, drain, application, close };
  } catch (error) {
    await store.close();
    throw error;
  }
}

/** An empty folder is a mistake, unless there is an admin who can make realms in it. */
async function firstRealms(realmsFolder: RealmsFolder): Promise<Realm[]> {
  try {
    return await loadRealms(realmsFolder);
  } catch (error) {
    if (!(error instanceof NoRealms)) throw error;
    const admins = await new AdminList(realmsFolder, { isOnLoopback: true }).load();
    if (admins.length === 0) throw error;
    return [];
  }
}

function passOutage(error: unknown): void {
  if (!isDatabaseOutage(error)) throw error;
}

function checkHasNoSamples(realm: Realm): void {
  if (!hasSamplePasswords(realm)) return;
  throw new Error(
    `the realm ${realm.id} has sample passwords, which anyone can look up, so it is served on loopback only. ` +
      'Replace them with hashes from `crossrealm hash-password`',
  );
}

async function openStore(redis: string | undefined, audit: Audit, clock: Clock): Promise<Store> {
  if (!redis) return new MemoryStore(clock);
  const { RedisStore } = await import('../base/store/redis-store.js');
  return RedisStore.connect(redis, audit, clock);
}
