import cluster from 'node:cluster';
import { type Command, InvalidArgumentError } from 'commander';
import { explain } from '../base/errors/refusal.js';
import { LOG_FORMATS } from '../base/log/log-formats.js';
import { parseRedisUrl } from '../base/store/redis-url.js';
import { isAddressOrRange, isHeaderName } from '../server/proxies.js';
import type { ServeOptions } from '../server/serve.js';
import { databaseOption, dataOption, option, parseUrl, realmsOption } from './options.js';

type Flags = Omit<ServeOptions, 'url'> & { readonly url?: string; readonly workers: number };

export function addServe(program: Command): void {
  program
    .command('serve')
    .description('run the broker')
    .addOption(realmsOption())
    .addOption(dataOption())
    .addOption(databaseOption())
    .addOption(option('--host <host>', 'the address to listen on').default('127.0.0.1'))
    .addOption(
      option('--port <n>', 'the port to listen on').default(8080).argParser(numberFrom(1, 65_535)),
    )
    .addOption(
      option(
        '--url <url>',
        'the address that browsers use (default: http://localhost:<port>, or https with TLS)',
      ).argParser(parseUrl),
    )
    .addOption(option('--redis <url>', 'the Redis that holds sessions (default: memory)'))
    .addOption(
      option('--workers <n>', 'how many processes serve; more than one needs --redis')
        .default(1)
        .argParser(numberFrom(1, 256)),
    )
    .addOption(option('--tls-cert <file>', 'serve https, with this certificate and its chain'))
    .addOption(option('--tls-key <file>', 'the private key of that certificate'))
    .addOption(
      option(
        '--tls-client-certs [true|false]',
        'ask clients for a certificate; browsers may then prompt',
      )
        .preset('true')
        .argParser(parseSwitch),
    )
    .addOption(
      option(
        '--trusted-proxies <list>',
        'the addresses or ranges whose X-Forwarded headers count',
      ).argParser(parseProxies),
    )
    .addOption(
      option(
        '--client-cert-header <name>',
        "the header in which trusted proxies pass on a client's certificate",
      ).argParser(parseHeaderName),
    )
    .addOption(
      option(
        '--log-format <format>',
        'how to log (default: text on a terminal, else json)',
      ).choices(LOG_FORMATS),
    )
    .addOption(
      option('--keep-alive <seconds>', 'how long an idle connection stays open')
        // Longer than the minute of most proxies, which would otherwise reuse a connection as it closes.
        .default(65)
        .argParser(numberFrom(1, 86_400)),
    )
    .addOption(
      option('--stop-delay <seconds>', 'how long to go on serving, not ready, after SIGTERM')
        .default(0)
        .argParser(numberFrom(0, 300)),
    )
    .action(async (flags: Flags, command: Command) => {
      // Not by an argument parser, whose message would quote the password in the URL.
      try {
        if (flags.redis) parseRedisUrl(flags.redis);
      } catch (error) {
        command.error(`error: ${explain(error)}`);
      }
      const url = flags.url ?? `${flags.tlsCert ? 'https' : 'http'}://localhost:${flags.port}`;
      const fault = tlsFault({ ...flags, url });
      if (fault) command.error(`error: ${fault}`);
      if (flags.clientCertHeader && !flags.trustedProxies)
        command.error('error: --client-cert-header needs --trusted-proxies');
      if (flags.workers > 1 && !flags.redis)
        command.error(
          'error: --workers needs --redis, because processes cannot share sessions in memory',
        );
      const { withSmallHeap } = await import('../server/heap.js');
      const { signalled, stop } = await withSmallHeap(async () => {
        const serve = await roleAmong(flags.workers);
        return { signalled: nextSignal(), stop: await serve({ ...flags, url }) };
      });
      await signalled;
      await stop();
    });
}

/** The listeners stay: a worker may be signalled twice, with its group and by its primary. */
function nextSignal(): Promise<unknown> {
  return new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
}

async function roleAmong(
  workers: number,
): Promise<(options: Flags & ServeOptions) => Promise<() => Promise<void>>> {
  if (workers === 1) return (await import('../server/serve.js')).serve;
  if (cluster.isWorker) return (await import('../server/workers/worker.js')).serveAsWorker;
  return (await import('../server/workers/primary.js')).superviseWorkers;
}

function tlsFault({ tlsCert, tlsKey, tlsClientCerts, url }: ServeOptions): string | undefined {
  if (!tlsCert !== !tlsKey) return '--tls-cert and --tls-key go together';
  if (tlsClientCerts && !tlsCert) return '--tls-client-certs needs --tls-cert and --tls-key';
  if (tlsCert && !url.startsWith('https:')) return 'with --tls-cert, --url must be an https URL';
  return undefined;
}

/** A plain flag would be switched on by any value of its variable, even by `false`. */
function parseSwitch(text: string): boolean {
  if (text === 'true' || text === 'false') return text === 'true';
  throw new InvalidArgumentError('It must be true or false.');
}

function numberFrom(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^(0|[1-9]\d*)$/.test(text) && Number(text) >= least && Number(text) <= most)
      return Number(text);
    throw new InvalidArgumentError(`It must be a number from ${least} to ${most}.`);
  };
}

function parseProxies(text: string): string[] {
  const proxies = text.split(',').map((one) => one.trim());
  if (proxies.every(isAddressOrRange)) return proxies;
  throw new InvalidArgumentError(
    'It must be IP addresses or ranges such as 10.0.0.0/8, with commas between, and no /0.',
  );
}

function parseHeaderName(text: string): string {
  if (isHeaderName(text)) return text;
  throw new InvalidArgumentError('It must be the name of a header, such as Client-Cert.');
}
