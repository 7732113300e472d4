import { valuesOf } from '../claims/claims.js';
import { usernameKey } from '../realms/schema/users.js';
import type { Outcome, StoredTrace } from './trace.js';

/** A trace must fit all that is given. Routine answers fit only when asked for, by outcome or code. */
export interface TraceFilter {
  /** Exactly this user. A local username is the same in any case. */
  readonly subject?: string;
  /** A part of a user's subject, address or name, in any case. */
  readonly search?: string;
  readonly application?: string;
  readonly source?: string;
  /** A refusal's code, or the reason behind it. */
  readonly code?: string;
  readonly outcome?: Outcome;
}

const EXACT = ['application', 'source', 'outcome'] as const;
const NAMING_CLAIMS = ['email', 'upn', 'name'];

export function fits(trace: StoredTrace, filter: TraceFilter): boolean {
  const { subject, search, outcome, code } = filter;
  if (trace.outcome === 'routine' && !outcome && !code) return false;
  return (
    EXACT.every((name) => !filter[name] || filter[name] === trace[name]) &&
    (!code || code === trace.code || code === trace.reason) &&
    (!subject || isSame(subject, trace.subject)) &&
    (!search || namesIn(trace).some((name) => usernameKey(name).includes(usernameKey(search))))
  );
}

/** A trusted IdP's subjects, which have a colon, may differ in case alone. */
function isSame(wanted: string, subject = ''): boolean {
  return wanted.includes(':') ? wanted === subject : usernameKey(wanted) === usernameKey(subject);
}

function namesIn({ subject, steps }: StoredTrace): string[] {
  const claims = steps
    .filter(({ kind }) => kind === 'identity' || kind === 'received' || kind === 'rule')
    .flatMap(({ facts }) => NAMING_CLAIMS.flatMap((name) => valuesOf(facts, name)));
  return subject === undefined ? [] : [subject, ...claims];
}
