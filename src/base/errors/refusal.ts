import { inEnglish, type MessageKey } from '../languages/messages.js';
import { type Code, codes } from './codes.js';

const MAX_DETAIL_LENGTH = 1000;

/** Causes that one code hides from the user, and that an admin is told apart. */
export const REASONS = [
  'user_unknown',
  'user_disabled',
  'password_unset',
  'address_shared',
  'mfa_rule',
  'store_unasked',
  'grant_not_allowed',
  'resource_not_allowed',
] as const;
export type Reason = (typeof REASONS)[number];

/** A deliberate no. `message` may be shown to anyone; `detail` is for the log alone. */
export class Refusal extends Error {
  readonly status: number;
  readonly detail: string;
  /** As private as `detail`. */
  reason?: Reason;

  constructor(
    readonly code: Code,
    detail: string,
    readonly messageKey: MessageKey = `error.${code}`,
  ) {
    super(inEnglish(messageKey));
    this.status = codes[code];
    this.detail = detail.slice(0, MAX_DETAIL_LENGTH);
  }

  because(reason: Reason | undefined): this {
    this.reason = reason;
    return this;
  }
}

export function mismatch(code: Code, what: string, expected: unknown, actual: unknown): Refusal {
  const show = (value: unknown): string => JSON.stringify(value) ?? 'nothing';
  const [wanted, got] = [show(expected), show(actual)];
  // A long list on one side must leave room for the other.
  const room = MAX_DETAIL_LENGTH - `${what}: expected , got `.length;
  const cut = (text: string, other: string): string => {
    const most = Math.floor(Math.max(room / 2, room - other.length));
    return text.length > most ? `${text.slice(0, most - 1)}…` : text;
  };
  return new Refusal(code, `${what}: expected ${cut(wanted, got)}, got ${cut(got, wanted)}`);
}

export const isDatabaseOutage = (error: unknown): boolean =>
  error instanceof Refusal && error.code === 'database_unavailable';

/** What went wrong, with its causes, for a log or an admin. */
export function explain(error: unknown): string {
  if (error instanceof Refusal) return error.detail;
  if (!(error instanceof Error)) return String(error);
  return error.cause instanceof Error ? `${error.message}: ${explain(error.cause)}` : error.message;
}
