import type { Worker } from 'node:cluster';
import type { Registry } from 'prom-client';
import type { LogFacts } from '../../base/log/audit.js';
import type { Snapshot, Subject } from '../../base/store/last-good.js';

/** One process's metrics at one moment. */
export type Figures = Awaited<ReturnType<Registry['getMetricsAsJSON']>>;

export type ToPrimary =
  | { readonly kind: 'starting' }
  | { readonly kind: 'keep'; readonly subject: Subject; readonly snapshot?: Snapshot }
  | { readonly kind: 'listening'; readonly facts: LogFacts }
  | { readonly kind: 'fault'; readonly text: string }
  | { readonly kind: 'figures'; readonly figures: Figures }
  | { readonly kind: 'scrape' };

export type ToWorker =
  | { readonly kind: 'inheritance'; readonly snapshots: Map<Subject, Snapshot> }
  | { readonly kind: 'report' }
  | { readonly kind: 'totals'; readonly text: string };

/** A send fails only when the worker is gone, which its exit reports. */
export function tellWorker(worker: Worker, message: ToWorker): void {
  worker.send(message, () => undefined);
}
