import type { Socket } from 'node:net';
import { Logger } from '@nestjs/common';
import { isLoopback } from '../base/http/addresses.js';
import type { LogFacts } from '../base/log/audit.js';
import { SECOND } from '../base/text/time.js';
import { type BrokerOptions, openBroker } from './broker.js';
import { GRACE } from './drain.js';
import { listen, type ListenOptions } from './listen.js';
import { readTlsOptions, type TlsFlags } from './tls.js';
import { refuseUnreadable } from './unreadable-requests.js';

type Shared = 'realms' | 'data' | 'database' | 'url' | 'redis' | 'logFormat';

export interface ServeOptions
  extends
    ListenOptions,
    TlsFlags,
    Pick<BrokerOptions, Shared | 'trustedProxies' | 'clientCertHeader'> {
  /** In seconds. */
  readonly stopDelay: number;
}

/** What a worker leaves to its primary, and what a test gives in the place of the process's own. */
interface Surroundings extends Pick<
  BrokerOptions,
  'metrics' | 'lastGood' | 'clock' | 'environment' | 'log'
> {
  readonly announce?: (facts: LogFacts) => void;
}

/** `grace` is how long requests may hold up the stop. */
type Stop = (grace?: number) => Promise<void>;

/** Starts the broker on a port of its own, and returns the way to stop it. */
export async function serve(
  options: ServeOptions,
  { announce, ...surroundings }: Surroundings = {},
): Promise<Stop> {
  const { host, port } = options;
  Logger.overrideLogger(['error']);
  const tls = await readTlsOptions(options, surroundings.lastGood);
  const broker = await openBroker({
    ...options,
    ...surroundings,
    tls,
    listensOnLoopback: isLoopback(host),
  });
  const { realms, audit, drain } = broker;
  const server = broker.application.getHttpServer();
  drain.watch(server);
  server.on('clientError', (error, socket) => refuseUnreadable(audit, error, socket as Socket));
  try {
    await listen(server, options);
  } catch (error) {
    await broker.close();
    throw error;
  }
  const facts = { host, port, realms: realms.all.map((realm) => realm.url).join(' ') };
  if (announce) announce(facts);
  else audit.record('listening', facts);
  return async (grace = GRACE) => {
    audit.record('stopping', { pid: process.pid });
    await drain.stop(server, options.stopDelay * SECOND, grace);
    await broker.close();
  };
}
