import cluster, { type Worker } from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import { explain } from '../../base/errors/refusal.js';
import { Audit, type LogFacts } from '../../base/log/audit.js';
import { MINUTE, SECOND } from '../../base/text/time.js';
import { GRACE } from '../drain.js';
import type { ServeOptions } from '../serve.js';
import { Estate } from './estate.js';
import { closeUnclaimedConnections } from './handovers.js';
import type { ToPrimary } from './messages.js';
import { Totals } from './totals.js';

const FIRST_PAUSE = SECOND / 2;
const LONGEST_PAUSE = 30 * SECOND;

interface Life {
  readonly worker: Worker;
  readonly listening: Promise<LogFacts>;
  /** Resolves with the reason. */
  readonly ended: Promise<string>;
}

/** Starts the workers, and returns the way to stop them. This process serves nothing itself. */
export async function superviseWorkers(
  options: ServeOptions & { readonly workers: number },
): Promise<() => Promise<void>> {
  const audit = new Audit(options.logFormat);
  // Files travel as bytes, which JSON would blow up.
  cluster.setupPrimary({ serialization: 'advanced' });
  const workers = new Workers(audit);
  const facts = await workers.start(options.workers);
  audit.record('listening', { ...facts, workers: options.workers });
  return () => workers.stop(options.stopDelay * SECOND + GRACE + SECOND);
}

class Workers {
  private readonly lives = new Set<Life>();
  private readonly totals = new Totals();
  private readonly estate = new Estate();
  private readonly stopping = new AbortController();

  constructor(private readonly audit: Audit) {}

  /** All start, or none does. */
  async start(count: number): Promise<LogFacts | undefined> {
    const first = Array.from({ length: count }, () => this.fork('first'));
    const outcome = await Promise.race([
      Promise.all(first.map(({ listening }) => listening)),
      ...first.map(({ ended }) => ended),
    ]);
    if (typeof outcome === 'string') {
      await this.stop(0);
      throw new Error(outcome);
    }
    for (const life of first) void this.keepReplacing(life);
    return outcome[0];
  }

  async stop(patience: number): Promise<void> {
    this.stopping.abort();
    const signal = (name: NodeJS.Signals): void =>
      this.lives.forEach(({ worker }) => worker.process.kill(name));
    signal('SIGTERM');
    const timer = setTimeout(signal, patience, 'SIGKILL');
    await Promise.all([...this.lives].map(({ ended }) => ended));
    clearTimeout(timer);
  }

  /** The pause doubles for as long as replacements die young. */
  private async keepReplacing(first: Life): Promise<void> {
    const { signal } = this.stopping;
    for (let life = first, pause = 0; ; life = this.fork('replacement')) {
      const bornAt = performance.now();
      const detail = await life.ended;
      if (signal.aborted) return;
      const diedYoung = performance.now() - bornAt < MINUTE;
      pause = diedYoung && pause > 0 ? Math.min(2 * pause, LONGEST_PAUSE) : FIRST_PAUSE;
      this.audit.warn('worker_ended', { pid: life.worker.process.pid, detail, pause });
      await sleep(pause, undefined, { signal }).catch(() => undefined);
      if (signal.aborted) return;
    }
  }

  private fork(generation: 'first' | 'replacement'): Life {
    const worker = cluster.fork();
    closeUnclaimedConnections(worker);
    this.totals.follow(worker);
    this.estate.follow(worker, { inherits: generation === 'replacement' });
    let fault: string | undefined;
    const listening = new Promise<LogFacts>((resolve) => {
      worker.on('message', (message: ToPrimary) => {
        if (message.kind === 'listening') resolve(message.facts);
        if (message.kind === 'fault') fault = message.text;
      });
    });
    worker.on('error', (error) => (fault ??= explain(error)));
    // Unlike `exit`, `close` follows the last message, and also a failure to spawn.
    const ended = new Promise<string>((resolve) => {
      worker.process.once('close', (status, signal) =>
        resolve(fault ?? `a worker ended with ${signal ?? `status ${status}`}`),
      );
    });
    const life = { worker, listening, ended };
    this.lives.add(life);
    void ended.then(() => this.lives.delete(life));
    void listening.then(() => this.audit.record('worker_started', { pid: worker.process.pid }));
    return life;
  }
}
