import { z } from 'zod';
import type { LogFacts } from '../base/log/audit.js';

export const EVENT_KINDS = [
  'sign_in',
  'access',
  'failure',
  'sign_out',
  'account',
  'admin',
  'client',
] as const;
export type EventKind = (typeof EVENT_KINDS)[number];

const MAX_LENGTH = 512;

const fact = (description: string): z.ZodOptional<z.ZodString> =>
  z.string().optional().describe(description);

/** An event as admins get it. The order of its members is that of an export's columns. */
export const shownEvent = z.strictObject({
  id: z.string(),
  at: z.iso.datetime(),
  kind: z.enum(EVENT_KINDS),
  action: z.string().describe('What exactly happened, such as `token` or `password_changed`.'),
  subject: fact('The user.'),
  application: z.string().optional(),
  source: fact('`local`, or the trusted IdP.'),
  protocol: z.string().optional(),
  detail: fact('The method, grant, token type, factor or reason, or the settings that changed.'),
  code: fact("A failure's code."),
  by: fact('The admin, or the program that asked the STS.'),
  target: fact('What an admin acted on, or the peer that failed.'),
  address: fact('Where the request came from.'),
  reference: fact("Finds the request in the broker's log."),
  count: z.int().optional().describe('With the action `left_out`: how many events were not kept.'),
});

export type ShownEvent = z.infer<typeof shownEvent>;
export type Happening = Omit<ShownEvent, 'id' | 'at'>;

export interface StoredEvent extends Happening {
  readonly at: number;
  /** Orders the events that one process has in one millisecond. */
  readonly turn: number;
}

/** By the names of the log's lines. */
const KINDS = new Map<string, EventKind>([
  ['sign_in', 'sign_in'],
  ['code', 'access'],
  ['token', 'access'],
  ['refusal', 'failure'],
  ['failure', 'failure'],
  ['sign_out', 'sign_out'],
  ['access_ended', 'sign_out'],
  ['token_cancelled', 'sign_out'],
  ['password_set', 'account'],
  ['password_changed', 'account'],
  ['recovery_code_used', 'account'],
  ['admin_change', 'admin'],
  ['client_registered', 'client'],
  ['client_approved', 'client'],
  ['client_updated', 'client'],
  ['client_deleted', 'client'],
  ['variable_changed', 'admin'],
]);

/** Nobody was signing in. */
const STRAY = ['not_found', 'method_not_allowed'];
/** An application's silent check for a session gets these all day. */
const ROUTINE = ['login_required', 'consent_required'];

/** What a line of the log is as an event, if it is one. A refusal's detail can quote a stranger, and is left out. */
export function happeningOf(line: string, facts: LogFacts): Happening | undefined {
  const kind = line.startsWith('factor_') ? 'account' : KINDS.get(line);
  if (!kind || (kind === 'access' && facts.subject === undefined)) return undefined;
  // Anybody can register where that is open, so such a client counts from its first approval.
  if (kind === 'client' && facts.isWaiting) return undefined;
  if (kind === 'failure' && !isFailedRequest(facts)) return undefined;
  const { method, grant, type, factor, reason, fields, by } = facts;
  const acted = kind === 'admin' ? actedOn(String(facts.target)) : undefined;
  return {
    kind,
    action: (acted && textOf(facts.action)) ?? line,
    subject: textOf(facts.subject ?? acted?.subject),
    application: textOf(facts.application ?? acted?.application),
    source: textOf(facts.source),
    protocol: textOf(facts.protocol),
    detail: textOf(method ?? grant ?? type ?? factor ?? reason ?? fields ?? by),
    code: textOf(facts.code),
    by: textOf(facts.admin ?? facts.caller),
    target: textOf(facts.target ?? facts.peer),
    address: textOf(facts.address),
    reference: textOf(facts.reference),
  };
}

function isFailedRequest({ code, reference, subject }: LogFacts): boolean {
  if (reference === undefined || STRAY.includes(String(code))) return false;
  return subject !== undefined || !ROUTINE.includes(String(code));
}

/** So that a search for a user or an application also finds what admins did to it. */
function actedOn(target: string): Pick<Happening, 'subject' | 'application'> {
  return {
    subject: /^(?:users\/|[\w-]+ of user )(.+?)(?:\/factors(?:\/[^/]*)?)?$/s.exec(target)?.[1],
    application: /^(?:applications\/|registered-clients\/|[\w-]+ of application )(.+)$/s.exec(
      target,
    )?.[1],
  };
}

const textOf = (value: LogFacts[string]): string | undefined =>
  value?.toString().slice(0, MAX_LENGTH) || undefined;
