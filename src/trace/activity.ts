import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import { Audit, type LogFacts } from '../base/log/audit.js';
import type { Progress } from '../base/log/progress.js';
import { currentProgress, currentRequest } from '../base/log/request-context.js';
import type { Owner } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { DAY, HOUR } from '../base/text/time.js';
import { BatchedRecords } from './batched-records.js';
import { outcomeOf, peerAtFault, type PeerName } from './failure.js';

const KEPT_FOR = 7 * DAY + HOUR;
const MAX_CAUSES = 100;

/** Stands in the place of an error code. */
const UNANSWERED = 'unanswered';

/** What happened in one hour. */
interface Counts {
  succeeded: number;
  refused: number;
  /** By a peer's list, its id and a code, none of which holds a space. Only the commonest are kept. */
  readonly causes: Record<string, number>;
}

export interface Cause extends PeerName {
  readonly code: string;
  readonly count: number;
}

export interface Hour {
  readonly start: number;
  readonly succeeded: number;
  readonly refused: number;
  readonly causes: readonly Cause[];
}

/** Counts each realm's sign-ins and failures by the hour, over all nodes. It names no user. */
@Injectable()
export class Activity implements OnModuleDestroy {
  private readonly hours: BatchedRecords<Counts>;
  /** A request can be refused twice over, and is one failure. */
  private readonly refused = new WeakSet<Progress>();

  constructor(store: Store, audit: Audit) {
    this.hours = new BatchedRecords(store, { name: 'activity', ttl: KEPT_FOR, empty, merge });
    audit.observe((event, facts) => this.onEvent(event, facts));
  }

  /** The hours in which these two instants lie, and all between. */
  between(realm: Owner, from: number, to: number): Promise<Hour[]> {
    const first = startOfHour(from);
    const count = (startOfHour(to) - first) / HOUR + 1;
    return Promise.all(
      Array.from({ length: count }, async (_, index) => {
        const start = first + index * HOUR;
        const { causes, ...counts } = await this.hours.get(realm, String(start));
        return { start, ...counts, causes: Object.entries(causes).flatMap(causeOf) };
      }),
    );
  }

  /** An amount of -1 takes it back. */
  countUnanswered(realm: Owner, idpId: string, at: number, amount: 1 | -1): void {
    addCause(this.at(realm, at), { list: 'trustedIdps', id: idpId }, UNANSWERED, amount);
  }

  onModuleDestroy(): Promise<void> {
    return this.hours.flush();
  }

  private onEvent(event: string, facts: LogFacts): void {
    const [progress, { realm: id }] = [currentProgress(), currentRequest()];
    if (!progress || id === undefined) return;
    if (event === 'refusal' || event === 'failure') return this.onRefusal({ id }, facts, progress);
    if (!progress.isComplete) return;
    progress.isComplete = false;
    this.at({ id }, Date.now()).succeeded++;
  }

  private onRefusal(realm: Owner, facts: LogFacts, progress: Progress): void {
    progress.isComplete = false;
    if (outcomeOf(facts, progress) !== 'refused' || this.refused.has(progress)) return;
    this.refused.add(progress);
    const [counts, peer] = [this.at(realm, Date.now()), peerAtFault(facts, progress)];
    counts.refused++;
    if (peer) addCause(counts, peer, String(facts.code), 1);
  }

  private at(realm: Owner, instant: number): Counts {
    return this.hours.addition(realm, String(startOfHour(instant)));
  }
}

const startOfHour = (instant: number): number => instant - (instant % HOUR);

const empty = (): Counts => ({ succeeded: 0, refused: 0, causes: {} });

function addCause({ causes }: Counts, { list, id }: PeerName, code: string, amount: number): void {
  const key = `${list} ${id} ${code}`;
  causes[key] = (causes[key] ?? 0) + amount;
}

function causeOf([key, count]: [string, number]): Cause[] {
  const [list, id = '', code = ''] = key.split(' ') as [PeerName['list'], ...string[]];
  return count > 0 ? [{ list, id, code, count }] : [];
}

function merge(stored: Counts, added: Counts): Counts {
  const sums = { ...stored.causes };
  for (const [key, count] of Object.entries(added.causes)) sums[key] = (sums[key] ?? 0) + count;
  const commonest = Object.entries(sums)
    .toSorted(([, one], [, other]) => other - one)
    .slice(0, MAX_CAUSES);
  return {
    succeeded: stored.succeeded + added.succeeded,
    refused: stored.refused + added.refused,
    causes: Object.fromEntries(commonest),
  };
}
