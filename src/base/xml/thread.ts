import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { Refusal } from '../errors/refusal.js';
import { SECOND } from '../text/time.js';
import { SlowLane } from '../time/slow-lane.js';
import { doJob, type Input, type JobName, type Output } from './jobs.js';
import { isEveryday } from './limits.js';
import type { Answer } from './worker.js';

const TIME_LIMIT = 60 * SECOND;

const lane = new SlowLane();
let worker: Worker | undefined;

/**
 * Canonicalization cannot be interrupted, and a stranger chooses the message. So only one of
 * everyday size is worked on at once. Larger ones take turns on a thread of their own.
 */
export async function runJob<Name extends JobName>(
  name: Name,
  input: Input<Name>,
): Promise<Output<Name>> {
  if (isEveryday(input.source)) return doJob(name, input);
  const answer = await lane.run(() => askWorker(name, input));
  if ('output' in answer) return answer.output;
  throw new Refusal(answer.code, answer.detail);
}

async function askWorker<Name extends JobName>(
  name: Name,
  input: Input<Name>,
): Promise<Answer<Name>> {
  const thread = (worker ??= new Worker(new URL('worker.js', import.meta.url)));
  try {
    thread.ref();
    thread.postMessage([name, input]);
    const signal = AbortSignal.timeout(TIME_LIMIT);
    const [answer] = (await once(thread, 'message', { signal })) as [Answer<Name>];
    return answer;
  } catch (error) {
    worker = undefined;
    await thread.terminate();
    if ((error as Error).name !== 'AbortError') throw error;
    throw new Refusal('xml_too_complex', 'checking the signature took too long');
  } finally {
    thread.unref();
  }
}
