import type { Worker } from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import { AggregatorRegistry } from 'prom-client';
import { SECOND } from '../../base/text/time.js';
import { type Figures, tellWorker, type ToPrimary } from './messages.js';

/** A worker that takes longer counts with what it last reported. */
const PATIENCE = 3 * SECOND;

/**
 * Adds up the workers' metrics. A dead worker's counts stay in the sum: Prometheus would take a
 * drop for a restart, and all that remains for new events.
 */
export class Totals {
  private readonly living = new Map<Worker, Figures>();
  private readonly awaited = new Map<Worker, () => void>();
  private departed: Figures[] = [];
  private round?: Promise<string>;

  follow(worker: Worker): void {
    worker.on('message', (message: ToPrimary) => {
      if (message.kind === 'listening') this.living.set(worker, []);
      if (message.kind === 'scrape') void this.answer(worker);
      if (message.kind === 'figures' && this.living.has(worker)) {
        this.living.set(worker, message.figures);
        this.awaited.get(worker)?.();
      }
    });
    worker.once('exit', () => {
      const counts = this.living.get(worker)?.filter(({ type }) => String(type) !== 'gauge');
      if (counts?.length) this.departed.push(counts);
      this.living.delete(worker);
      this.awaited.get(worker)?.();
    });
  }

  private async answer(worker: Worker): Promise<void> {
    this.round ??= this.gather().finally(() => (this.round = undefined));
    tellWorker(worker, { kind: 'totals', text: await this.round });
  }

  private async gather(): Promise<string> {
    const reports = [...this.living.keys()].map((worker) => {
      tellWorker(worker, { kind: 'report' });
      return new Promise<void>((resolve) => this.awaited.set(worker, resolve));
    });
    await Promise.race([Promise.all(reports), sleep(PATIENCE, undefined, { ref: false })]);
    this.awaited.clear();
    const folded = await AggregatorRegistry.aggregate(this.departed.splice(0)).getMetricsAsJSON();
    this.departed.push(folded);
    return AggregatorRegistry.aggregate([...this.living.values(), ...this.departed]).metrics();
  }
}
