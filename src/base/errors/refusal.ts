import { inEnglish, type MessageKey } from '../languages/messages.js';
import { type Code, codes } from './codes.js';

const MAX_DETAIL_LENGTH = 1000;

/** A deliberate no. `message` may be shown to anyone; `detail` is for the log alone. */
export class Refusal extends Error {
  readonly status: number;
  readonly detail: string;

  constructor(
    readonly code: Code,
    detail: string,
    readonly messageKey: MessageKey = `error.${code}`,
  ) {
    super(inEnglish(messageKey));
    this.status = codes[code];
    this.detail = detail.slice(0, MAX_DETAIL_LENGTH);
  }
}

export function mismatch(code: Code, what: string, expected: unknown, actual: unknown): Refusal {
  const show = (value: unknown): string => JSON.stringify(value) ?? 'nothing';
  return new Refusal(code, `${what}: expected ${show(expected)}, got ${show(actual)}`);
}

export const isDatabaseOutage = (error: unknown): boolean =>
  error instanceof Refusal && error.code === 'database_unavailable';

/** What went wrong, with its causes, for a log or an admin. */
export function explain(error: unknown): string {
  if (error instanceof Refusal) return error.detail;
  if (!(error instanceof Error)) return String(error);
  return error.cause instanceof Error ? `${error.message}: ${explain(error.cause)}` : error.message;
}
