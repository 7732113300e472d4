import cluster from 'node:cluster';
import { explain } from '../../base/errors/refusal.js';
import { LastGood } from '../../base/store/last-good.js';
import { Metrics } from '../metrics.js';
import { serve, type ServeOptions } from '../serve.js';
import type { ToPrimary, ToWorker } from './messages.js';

/** Serves as one of several. The primary prints what all would say alike, so that it is said once. */
export async function serveAsWorker(options: ServeOptions): Promise<() => Promise<void>> {
  const scrapes: ((text: string) => void)[] = [];
  const metrics = new Metrics(
    () =>
      new Promise((resolve) => {
        scrapes.push(resolve);
        void tell({ kind: 'scrape' });
      }),
  );
  process.on('message', (message: ToWorker) => {
    if (message.kind === 'totals') scrapes.shift()?.(message.text);
    if (message.kind === 'report')
      void metrics.registry
        .getMetricsAsJSON()
        .then((figures) => tell({ kind: 'figures', figures }));
  });

  try {
    const stop = await serve(options, {
      metrics,
      lastGood: await lastGoodOfPrimary(),
      announce: (facts) => void tell({ kind: 'listening', facts }),
    });
    return async () => {
      await stop();
      cluster.worker?.disconnect();
    };
  } catch (error) {
    await tell({ kind: 'fault', text: explain(error) });
    process.exit(1);
  }
}

function lastGoodOfPrimary(): Promise<LastGood> {
  const keep: LastGood['keep'] = (subject, snapshot) =>
    void tell({ kind: 'keep', subject, snapshot });
  return new Promise((resolve) => {
    process.on('message', (message: ToWorker) => {
      if (message.kind === 'inheritance') resolve(new LastGood(message.snapshots, keep));
    });
    void tell({ kind: 'starting' });
  });
}

/** A send fails only when the primary is gone, and Node then ends this process. */
function tell(message: ToPrimary): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, resolve));
}
