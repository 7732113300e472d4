import { type DestinationStream, type Logger, pino } from 'pino';
import { Refusal } from '../errors/refusal.js';
import { LogFile, standardOutput } from './log-file.js';
import { formatLine, type LogFormat } from './log-formats.js';
import { currentRequest } from './request-context.js';
import type { Redact } from './steps.js';
import { noteRefusal } from './trail.js';

/** Plain values only, so that no object can carry a secret or a token into the log. */
export type LogFacts = Readonly<Record<string, string | number | boolean | undefined>>;

type Observer = (event: string, facts: LogFacts) => void;

export function currentReference(): string | undefined {
  return currentRequest().reference;
}

/** The log: one line per event. */
export class Audit {
  /** Takes out of an event's detail what its realm keeps from the log. */
  redactFor?: (realmId: string) => Redact | undefined;
  private readonly logger: Logger;
  private readonly observers: Observer[] = [];

  /** With no `destination`, the lines go to standard output. */
  constructor(
    format: LogFormat = process.stdout.isTTY ? 'text' : 'json',
    destination: DestinationStream = standardOutput(),
  ) {
    if (destination instanceof LogFile)
      destination.onLoss = (lines) => this.warn('log_lines_lost', { lines });
    this.logger = pino(
      {
        base: undefined,
        timestamp: pino.stdTimeFunctions.isoTime,
        formatters: { level: (level) => ({ level }) },
        hooks: { streamWrite: (json) => formatLine(json, format) },
      },
      destination,
    );
  }

  observe(observer: Observer): void {
    this.observers.push(observer);
  }

  record(event: string, facts: LogFacts): void {
    this.write('info', event, facts);
  }

  warn(event: string, facts: LogFacts): void {
    this.write('warn', event, facts);
  }

  /** Logs why a request failed, and returns what may be told of it. */
  refused(error: unknown, facts: LogFacts = {}): Refusal {
    if (error instanceof Refusal) {
      noteRefusal(error);
      const { code, reason, detail } = error;
      this.warn('refusal', { ...facts, code, reason, detail });
      return error;
    }
    const detail = error instanceof Error ? (error.stack ?? error.message) : String(error);
    noteRefusal(new Refusal('internal_error', 'the log has the cause, under this reference'));
    this.write('error', 'failure', { ...facts, code: 'internal_error', detail });
    return new Refusal('internal_error', detail);
  }

  private write(level: 'info' | 'warn' | 'error', event: string, given: LogFacts): void {
    const present = Object.entries(given).filter(([, value]) => value !== undefined);
    const facts = { ...currentRequest(), ...Object.fromEntries(present) };
    const { realm, detail }: LogFacts = facts;
    const redact = typeof realm === 'string' && this.redactFor?.(realm);
    const redacted = redact && typeof detail === 'string' && { detail: redact(detail) };
    this.logger[level]({ event, ...facts, ...redacted });
    for (const observer of this.observers) observer(event, facts);
  }
}
