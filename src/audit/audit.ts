import { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import { type DestinationStream, type Logger, pino } from 'pino';
import { Refusal } from '../errors/refusal.js';

/** Plain values only, so that no object can carry a secret or a token into the log. */
export type Facts = Readonly<Record<string, string | number | boolean | undefined>>;

const references = new AsyncLocalStorage<string>();

/** Runs one request under a new reference, which its log lines and its error page share. */
export function withReference(handle: () => void): void {
  references.run(randomBytes(6).toString('hex'), handle);
}

export function currentReference(): string | undefined {
  return references.getStore();
}

/** JSON leaves these as they are, and some readers of logs start a new line at them. */
function escapeLineSeparators(line: string): string {
  return line.replace(
    /[\u0085\u2028\u2029]/g,
    (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The log: one JSON object per event. */
export class Audit {
  private readonly logger: Logger;

  constructor(destination?: DestinationStream) {
    this.logger = pino(
      {
        base: undefined,
        timestamp: pino.stdTimeFunctions.isoTime,
        formatters: { level: (level) => ({ level }) },
        hooks: { streamWrite: escapeLineSeparators },
        mixin: () => ({ reference: currentReference() }),
      },
      destination,
    );
  }

  record(event: string, facts: Facts): void {
    this.logger.info({ event, ...facts });
  }

  warn(event: string, facts: Facts): void {
    this.logger.warn({ event, ...facts });
  }

  /** Logs why a request failed, and returns what may be told of it. */
  refused(error: unknown, facts: Facts): Refusal {
    if (error instanceof Refusal) {
      this.warn('refusal', { ...facts, code: error.code, detail: error.detail });
      return error;
    }
    const detail = error instanceof Error ? (error.stack ?? error.message) : String(error);
    this.logger.error({ event: 'failure', ...facts, code: 'internal_error', detail });
    return new Refusal('internal_error', detail);
  }
}
