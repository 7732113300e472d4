// The floor: what one RSA-2048 signature costs, with nothing around it. A shared machine's speed
// changes by the second, so a thread of its own keeps sampling it while the rounds run.
import { generateKeyPairSync, sign } from 'node:crypto';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { ranked } from './ranks.js';

const [BURST, PAUSE] = [7, 70];

/** The sum of the samples, and their number. */
const totals = workerData ?? new Float64Array(new SharedArrayBuffer(16));

if (isMainThread) {
  new Worker(new URL(import.meta.url), { workerData: totals }).unref();
} else {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const text = Buffer.alloc(600);
  const timeOne = () => {
    const start = performance.now();
    sign('sha256', text, privateKey);
    return performance.now() - start;
  };
  setInterval(() => {
    // The median leaves out a signature that found the caches cold, or had to give up its core.
    const burst = Array.from({ length: BURST }, timeOne);
    totals.set([totals[0] + ranked(burst, 0.5), totals[1] + 1]);
  }, PAUSE);
}

/** Returns the way to ask for a signature's mean cost from now on, in milliseconds. */
export function watchSignatures() {
  const [time, count] = totals;
  return () => (totals[0] - time) / (totals[1] - count);
}
