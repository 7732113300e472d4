import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { explain, REASONS, Refusal } from '../base/errors/refusal.js';
import { Audit, type LogFacts } from '../base/log/audit.js';
import type { Progress } from '../base/log/progress.js';
import {
  currentProgress,
  currentRequest,
  currentTrail,
  type Trail,
} from '../base/log/request-context.js';
import { type Note, type Step, type StepKind, stepOf } from '../base/log/steps.js';
import { stepsOf } from '../base/log/trail.js';
import { Store } from '../base/store/store.js';
import { SECOND } from '../base/text/time.js';
import type { Realm } from '../realms/realm.js';
import { Realms } from '../realms/realms.js';
import { outcomeOf } from './failure.js';
import { ringOfRefusal } from './rings.js';
import type { Outcome, StoredTrace } from './trace.js';
import { type Place, Traces } from './traces.js';

/** The log's events that end a sign-in, each with the step that comes just before. */
const ENDINGS = new Map<string, StepKind>([
  ['token', 'issued'],
  ['code', 'issued'],
  ['sign_in', 'issued'],
  ['refusal', 'refused'],
  ['failure', 'refused'],
]);

/** When the store is slow, traces are given up before memory is. */
const MAX_PENDING_REFUSALS = 200;

const PAUSE_PER_SUCCESS = 10;
const LONGEST_PAUSE = 2 * SECOND;

/** A sign-in that has ended. */
interface Ending {
  readonly outcome: Outcome;
  readonly progress: Progress;
  readonly facts: LogFacts;
  readonly last: Note;
  readonly trail: Trail;
}

/** Writes a trace when the log says that a sign-in has ended. No answer waits for it. */
@Injectable()
export class Recorder {
  /** A request can be refused twice over: for the cause, and then in its protocol's words. */
  private readonly firstRefusals = new WeakMap<
    Trail,
    Omit<Ending, 'trail'> & { place: Promise<Place> }
  >();
  private pendingRefusals = 0;
  private successes = new Map<Realm, Ending[]>();
  private isWritingSuccesses = false;

  constructor(
    private readonly traces: Traces,
    private readonly store: Store,
    private readonly realms: Realms,
    private readonly audit: Audit,
  ) {
    audit.observe((event, facts) => this.onEvent(event, facts));
  }

  private onEvent(event: string, facts: LogFacts): void {
    const trail = currentTrail();
    const last = trail?.notes.at(-1);
    if (!trail || !last || ENDINGS.get(event) !== last.kind) return;
    const realm = this.realms.get(currentRequest().realm ?? '');
    if (!realm) return;
    const progress = { ...currentProgress() };
    const outcome = last.kind === 'refused' ? outcomeOf(facts, progress) : 'succeeded';
    if (!outcome) return;
    const ending = { outcome, progress, facts, last } as const;
    if (outcome !== 'succeeded') return void this.writeRefusal(realm, ending, trail);

    const waiting = this.successes.get(realm) ?? [];
    waiting.push({ ...ending, trail: { ...trail, notes: [...trail.notes] } });
    if (waiting.length > realm.traces.count) waiting.shift();
    this.successes.set(realm, waiting);
    if (!this.isWritingSuccesses) void this.writeSuccesses();
  }

  private async writeRefusal(
    realm: Realm,
    ending: Omit<Ending, 'trail'>,
    trail: Trail,
  ): Promise<void> {
    if (this.pendingRefusals >= MAX_PENDING_REFUSALS) return;
    const first = this.firstRefusals.get(trail) ?? {
      ...ending,
      place: this.placeFor(realm, { ...ending, trail }),
    };
    this.firstRefusals.set(trail, first);
    this.pendingRefusals++;
    await this.write(realm, first.place, [{ ...first, trail }]);
    this.pendingRefusals--;
  }

  private async placeFor(realm: Realm, ending: Ending): Promise<Place> {
    const { outcome } = ending;
    const ring =
      outcome === 'refused' ? await ringOfRefusal(this.store, realm, partiesOf(ending)) : outcome;
    return this.traces.reserve(realm, ring, 1);
  }

  /** In batches, further apart for a busy realm. What a batch would itself overwrite is not written. */
  private async writeSuccesses(): Promise<void> {
    this.isWritingSuccesses = true;
    while (this.successes.size > 0) {
      const batches = [...this.successes];
      this.successes = new Map();
      await Promise.all(
        batches.map(([realm, endings]) =>
          this.write(realm, this.traces.reserve(realm, 'succeeded', endings.length), endings),
        ),
      );
      const count = Math.max(...batches.map(([, endings]) => endings.length));
      await sleep(Math.min(count * PAUSE_PER_SUCCESS, LONGEST_PAUSE), undefined, { ref: false });
    }
    this.isWritingSuccesses = false;
  }

  private async write(realm: Realm, place: Promise<Place>, endings: Ending[]): Promise<void> {
    try {
      await this.traces.put(realm, await place, endings.map(traceOf));
    } catch (error) {
      // The store reports its own outages.
      if (!(error instanceof Refusal)) this.audit.warn('trace_lost', { detail: explain(error) });
    }
  }
}

function traceOf(ending: Ending): StoredTrace {
  const { outcome, progress, facts, last, trail } = ending;
  const { message, at, reference = '' } = stepOf(last);
  const { stage = 'request', setting } = progress;
  return {
    reference,
    at,
    outcome,
    message,
    ...partiesOf(ending),
    reason: REASONS.find((one) => one === facts.reason),
    stage,
    setting,
    steps: stepsOf(trail),
  };
}

function partiesOf(
  ending: Ending,
): Pick<StoredTrace, 'code' | 'application' | 'subject' | 'source' | 'address'> {
  const { facts, progress } = ending;
  return {
    code: textOf(facts.code),
    application: textOf(facts.application),
    subject: textOf(facts.subject ?? userOf(ending)),
    source: progress.source,
    address: textOf(facts.address),
  };
}

/** Where the log names nobody. A credential that fits no account may be a password, and names nobody. */
function userOf({ progress: { stage, source, named }, trail }: Ending): LogFacts[string] {
  if (stage === 'credentials') return undefined;
  if (stage === 'trustedIdp' && named) return `${source}:${named}`;
  const subject = [...(trail.earlier ?? []), ...trail.notes].findLast(isOfUser)?.message?.values
    ?.subject;
  return typeof subject === 'string' ? subject : undefined;
}

const isOfUser = ({ kind, message }: Pick<Step, 'kind' | 'message'>): boolean =>
  kind === 'identity' || message?.key === 'step.sessionReused';

const textOf = (fact: LogFacts[string]): string | undefined => fact?.toString().slice(0, 300);
