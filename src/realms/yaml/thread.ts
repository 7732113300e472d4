import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import pLimit from 'p-limit';
import { errorCode } from '../../base/errors/system-error.js';
import { SECOND } from '../../base/text/time.js';
import { giveWay } from '../../base/time/slices.js';
import { doJob, type Input, type JobName, type Output } from './jobs.js';
import { EVERYDAY_LENGTH, THREAD_MEGABYTES } from './limits.js';

const TIME_LIMIT = 60 * SECOND;
/** An idle thread is ended, which gives back the memory that its largest tree took. */
const IDLE_LIMIT = SECOND;
const LIMITS_REACHED = ['ABORT_ERR', 'ERR_WORKER_OUT_OF_MEMORY'];

export class TooCostly extends Error {
  constructor() {
    super('it takes too much time or memory to read; give each item of a list its own "- " line');
  }
}

/** A file asks for one job at a time, so files take turns. */
const inTurn = pLimit(1);
let worker: Worker | undefined;
let retirement: NodeJS.Timeout | undefined;

/** The parser cannot be interrupted, so a long text goes to a thread, which starts only then. */
export async function runJob<Name extends JobName>(
  name: Name,
  text: string,
  input: Input<Name>,
): Promise<Output<Name>> {
  if (text.length > EVERYDAY_LENGTH) return inTurn(() => askWorker(name, text, input));
  await giveWay();
  return doJob(name, text, input);
}

async function askWorker<Name extends JobName>(
  ...job: [Name, string, Input<Name>]
): Promise<Output<Name>> {
  clearTimeout(retirement);
  const thread = (worker ??= new Worker(new URL('worker.js', import.meta.url), {
    resourceLimits: { maxOldGenerationSizeMb: THREAD_MEGABYTES },
  }));
  try {
    thread.ref();
    thread.postMessage(job);
    const signal = AbortSignal.timeout(TIME_LIMIT);
    const [output] = (await once(thread, 'message', { signal })) as [Output<Name>];
    retirement = setTimeout(retire, IDLE_LIMIT).unref();
    return output;
  } catch (error) {
    retire();
    throw LIMITS_REACHED.includes(errorCode(error)) ? new TooCostly() : error;
  } finally {
    thread.unref();
  }
}

function retire(): void {
  void worker?.terminate();
  worker = undefined;
}
