import type { Request, RequestHandler, Response } from 'express';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Alarms } from '../base/log/alarms.js';
import type { Audit } from '../base/log/audit.js';
import type { Store } from '../base/store/store.js';
import { lazy } from '../base/text/lazy.js';
import { SECOND } from '../base/text/time.js';
import { certificateExpiries } from '../keys/expiry.js';
import type { Keyring } from '../keys/keyring.js';
import type { RealmWatcher } from '../realms/realm-watcher.js';
import type { Realm } from '../realms/realm.js';

/** Labels name only facts that the code or the realm files bound, and none that a client chooses. */
const COUNTERS = [
  { events: ['sign_in'], name: 'sign_ins', help: 'Sign-ins.', labels: ['realm', 'protocol'] },
  { events: ['token'], name: 'tokens', help: 'Tokens issued.', labels: ['realm', 'protocol'] },
  {
    events: ['refusal', 'failure'],
    name: 'refusals',
    help: 'Refusals.',
    labels: ['realm', 'code'],
  },
  { events: ['sign_out'], name: 'sign_outs', help: 'Sign-outs.', labels: ['realm'] },
  {
    events: ['fetch_failed'],
    name: 'failed_fetches',
    help: "Failed fetches of peers' documents.",
    labels: ['realm'],
  },
];

/** These observe the process until it ends, so all brokers in a process share one set. */
const ofProcess = lazy(() => {
  const register = new Registry();
  collectDefaultMetrics({ register });
  return register;
});

/** What Prometheus is told of this process. */
export class Metrics {
  readonly registry = Registry.merge([ofProcess()]);

  /** `ofAllWorkers` is given where this process is one of several behind one port. */
  constructor(private readonly ofAllWorkers?: () => Promise<string>) {}

  text(): Promise<string> {
    return this.ofAllWorkers?.() ?? this.registry.metrics();
  }

  countEvents(audit: Audit): void {
    for (const { events, name, help, labels } of COUNTERS) {
      const counter = new Counter({
        name: `crossrealm_${name}_total`,
        help,
        labelNames: labels,
        registers: [this.registry],
      });
      audit.observe((event, facts) => {
        if (events.includes(event))
          counter.labels(...labels.map((label) => String(facts[label] ?? ''))).inc();
      });
    }
  }

  timeRequests(): RequestHandler {
    const durations = new Histogram({
      name: 'crossrealm_request_duration_seconds',
      help: 'Time to answer a request.',
      labelNames: ['route', 'status'],
      registers: [this.registry],
    });
    return (request, response, next) => {
      const end = durations.startTimer();
      response.once('finish', () => {
        end({ route: routeOf(request, response), status: response.statusCode });
      });
      next();
    };
  }

  watchStore(store: Store): void {
    const gauge = new Gauge({
      name: 'crossrealm_store_up',
      help: '1 while the store answers.',
      aggregator: 'min',
      registers: [this.registry],
      collect: (): Promise<void> =>
        store.ping().then(
          () => gauge.set(1),
          () => gauge.set(0),
        ),
    });
  }

  watchDatabase(isUp: () => boolean): void {
    const gauge = new Gauge({
      name: 'crossrealm_database_up',
      help: '1 while the database answers.',
      aggregator: 'min',
      registers: [this.registry],
      collect: (): void => gauge.set(Number(isUp())),
    });
  }

  watchRealms(watcher: RealmWatcher): void {
    const gauge = new Gauge({
      name: 'crossrealm_realm_broken',
      help: "1 while a realm's files have faults, so that its last good version is served.",
      labelNames: ['realm'],
      aggregator: 'max',
      registers: [this.registry],
      collect: (): void => {
        gauge.reset();
        for (const realm of watcher.faults.keys()) gauge.set({ realm }, 1);
      },
    });
  }

  watchAlarms(alarms: Alarms): void {
    const gauge = new Gauge({
      name: 'crossrealm_alarm',
      help: '1 while an alarm is raised. The log has its detail, under the same name.',
      labelNames: ['realm', 'name'],
      aggregator: 'max',
      registers: [this.registry],
      collect: (): void => {
        gauge.reset();
        for (const { realm = '', name } of alarms.all) gauge.set({ realm, name }, 1);
      },
    });
  }

  watchCertificates(realms: () => readonly Realm[], keyring: Keyring): void {
    const gauge = new Gauge({
      name: 'crossrealm_certificate_expiry_timestamp_seconds',
      help: "When a realm's own certificate expires.",
      labelNames: ['realm', 'use', 'stage'],
      aggregator: 'min',
      registers: [this.registry],
      collect: async (): Promise<void> => {
        const all = realms();
        // One unreadable file must not cost the whole scrape. The keyring's users log it.
        const files = await Promise.all(
          all.map((realm) => keyring.stored(realm).catch(() => undefined)),
        );
        gauge.reset();
        for (const [index, realm] of all.entries()) {
          for (const { use, stage, expiresAt } of certificateExpiries(
            realm,
            files[index],
            Date.now(),
          ))
            gauge.set({ realm: realm.id, use, stage }, expiresAt / SECOND);
        }
      },
    });
  }
}

/** Credentials share a route, and are timed apart. A name that is no credential's gets a 404. */
function routeOf({ route, params }: Request, { statusCode }: Response): string {
  const { path = 'none' } = (route ?? {}) as { path?: string };
  const isCredential = statusCode !== 404 && path.endsWith(':credential');
  return isCredential ? path.replace(':credential', String(params.credential)) : path;
}
