import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import type { Parameters } from '../../../base/http/parameters.js';
import { Accounts } from '../../../directory/accounts.js';
import type { Realm } from '../../../realms/realm.js';
import { usernameKey } from '../../../realms/schema/users.js';
import type { TraceFilter } from '../../../trace/trace-filter.js';
import { newestFirst, OUTCOMES, type Trace, type TraceSummary } from '../../../trace/trace.js';
import { Traces } from '../../../trace/traces.js';
import type { Admin } from '../../access/admin.js';
import { ServedRealms } from '../served-realms.js';
import { Explanations } from './explanations.js';
import type { LinkedExplanation } from './schemas.js';

export interface ExplainedTrace extends Omit<Trace, 'stage' | 'setting'> {
  readonly explanation?: LinkedExplanation;
}

export const TRACE_FILTERS = [
  'subject',
  'search',
  'application',
  'trustedIdp',
  'code',
  'outcome',
] as const;

export function filterIn(query: Parameters): TraceFilter {
  const [subject, search, application, source, code, asked] = TRACE_FILTERS.map(
    (name) => query.get(name)?.trim() || undefined,
  );
  const outcome = OUTCOMES.find((one) => one === asked);
  if (asked && !outcome)
    throw new Refusal('request_invalid', `outcome must be one of ${OUTCOMES.join(', ')}`);
  return { subject, search, application, source, code, outcome };
}

/** A realm's recent sign-ins, and why each ended as it did. */
@Injectable()
export class TraceSearch {
  constructor(
    private readonly served: ServedRealms,
    private readonly traces: Traces,
    private readonly accounts: Accounts,
    private readonly explanations: Explanations,
  ) {}

  /** Newest first. */
  async list(admin: Admin, realmId: string, filter: TraceFilter = {}): Promise<TraceSummary[]> {
    const realm = this.served.toSeePeople(admin, realmId);
    const { subject, search } = filter;
    if (subject) return this.ofSubject(realm, subject, filter);
    const found = await this.traces.list(realm, filter);
    // The trace of a wrong password holds none of her other names.
    const owner = search && (await this.ownerOf(realm, search));
    if (!owner) return found;
    const hers = await this.traces.list(realm, { ...filter, search: undefined, subject: owner });
    return [...new Map([...found, ...hers].map((one) => [one.reference, one])).values()].toSorted(
      newestFirst,
    );
  }

  /** By any text that holds its reference. */
  async find(admin: Admin, realmId: string, given: string): Promise<ExplainedTrace | undefined> {
    const realm = this.served.toSeePeople(admin, realmId);
    const trace = await this.traces.find(realm, given);
    if (!trace) return undefined;
    const { stage: _stage, setting: _setting, ...shown } = trace;
    return { ...shown, explanation: await this.explanations.of(realm, trace) };
  }

  /** A name that is no local user's also stands for that subject at any trusted IdP. */
  private async ofSubject(
    realm: Realm,
    name: string,
    filter: TraceFilter,
  ): Promise<TraceSummary[]> {
    const exact = await this.traces.list(realm, filter);
    if (exact.length > 0 || name.includes(':')) return exact;
    const owner = await this.ownerOf(realm, name);
    if (owner) return this.traces.list(realm, { ...filter, subject: owner });
    const all = await this.traces.list(realm, { ...filter, subject: undefined });
    return all.filter(
      ({ subject = '', source }) => usernameKey(subject) === usernameKey(`${source}:${name}`),
    );
  }

  /** Traces are most wanted when a directory is down. */
  private async ownerOf(realm: Realm, name: string): Promise<string | undefined> {
    try {
      return (
        (await this.accounts.find(realm, name))?.username ??
        (await this.accounts.ownerOf(realm, name))
      );
    } catch (error) {
      if (error instanceof Refusal) return undefined;
      throw error;
    }
  }
}
