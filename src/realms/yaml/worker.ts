import { parentPort } from 'node:worker_threads';
import { doJob } from './jobs.js';

parentPort?.on('message', (job: Parameters<typeof doJob>) =>
  parentPort?.postMessage(doJob(...job)),
);
