import { MAX_VALUES, type Redact, stepOf } from '../../base/log/steps.js';
import { giveWay } from '../../base/time/slices.js';
import { type Claims, valuesOf } from '../../claims/claims.js';
import { PASSWORD } from '../../claims/methods.js';
import { type Account, passwordStampOf } from '../../directory/account.js';
import type { Attempt } from '../../trace/recent/recent-sign-in.js';
import { type Change, type Effect, Unjudgeable } from './effect.js';
import type { Replay, Replayed } from './replay.js';

/** Of the values that one claim gains, and of those that it loses. */
const MAX_NAMED = 100;

export type Comparison = Omit<Effect, 'tests'>;

type Admitted = Extract<Replayed, { outcome: 'succeeded' }>;

/** Judges each sign-in by the realm as it was and as it is to be, until `endsAt` by `performance`. */
export async function compareSignIns(
  was: Replay,
  is: Replay,
  attempts: Iterable<Attempt>,
  endsAt = Infinity,
): Promise<Comparison> {
  const signIns = { count: 0, unchanged: 0 };
  const found: Comparison = { signIns, loses: [], gains: [], changes: [], unjudged: [] };
  const redact: Redact = (text) => is.realm.redact(was.realm.redact(text));
  for (const attempt of attempts) {
    await giveWay();
    signIns.count++;
    const who = { user: redact(attempt.user), application: redact(attempt.application) };
    try {
      if (performance.now() > endsAt) throw new Unjudgeable('the time for a preview ran out');
      const [before, after] = await bothOf(was, is, attempt);
      if (before.outcome === 'refused') {
        if (after.outcome === 'refused') signIns.unchanged++;
        else found.gains.push(who);
      } else if (after.outcome === 'refused') {
        const unless = after.code === 'method_unmet' ? stepUpAt(attempt) : undefined;
        found.loses.push({ ...who, code: after.code, reason: redact(after.detail), unless });
      } else {
        const change = changeBetween(before, after, redact);
        if (change) found.changes.push({ ...who, ...change });
        else signIns.unchanged++;
      }
    } catch (error) {
      if (!(error instanceof Unjudgeable)) throw error;
      found.unjudged.push({ ...who, reason: redact(error.message) });
    }
  }
  return found;
}

export function sumOf(parts: readonly Comparison[]): Comparison {
  const total = (name: 'count' | 'unchanged'): number =>
    parts.reduce((sum, { signIns }) => sum + signIns[name], 0);
  return {
    signIns: { count: total('count'), unchanged: total('unchanged') },
    loses: parts.flatMap(({ loses }) => loses),
    gains: parts.flatMap(({ gains }) => gains),
    changes: parts.flatMap(({ changes }) => changes),
    unjudged: parts.flatMap(({ unjudged }) => unjudged),
  };
}

function stepUpAt({ source, said, isDirect }: Attempt): string | undefined {
  if (!said || isDirect) return undefined;
  return `${source} signs the user in by a stronger method when it is asked to`;
}

async function bothOf(was: Replay, is: Replay, attempt: Attempt): Promise<[Replayed, Replayed]> {
  if (attempt.said) return [await was.of(attempt), await is.of(attempt)];
  const [first = PASSWORD, second] = attempt.factors ?? [];
  // A second factor that the settings do not explain was asked for by the request, and will be again.
  const least = { ...attempt, factors: [first] };
  const same = second && (await was.of(least)).method === first ? attempt : least;
  const [before, after] = [await was.of(same), await is.of(same)];
  if (after.outcome === 'refused' || first !== PASSWORD) return [before, after];
  const { user } = attempt;
  if (!hasPassword(await was.account(user)) || hasPassword(await is.account(user)))
    return [before, after];
  const detail = `${user} has no password`;
  return [before, { outcome: 'refused', code: 'credentials_invalid', detail, steps: [] }];
}

const hasPassword = (account?: Account): boolean =>
  account !== undefined && (!account.ownsPassword || account.passwordStamp !== passwordStampOf());

function changeBetween(
  before: Admitted,
  after: Admitted,
  redact: Redact,
): Omit<Change, 'user' | 'application'> | undefined {
  const differing = (from = '', to = ''): Change['subject'] =>
    from === to ? undefined : { from: redact(from), to: redact(to) };
  const subject = differing(before.sent.subject, after.sent.subject);
  const method = differing(before.method, after.method);
  const mustSetUp = (after.mustSetUp && !before.mustSetUp) || undefined;
  const byShortNames = changedClaims(before.claims, after.claims, redact);
  const asSent = changedClaims(before.sent.claims, after.sent.claims, redact);
  // Short names read better, unless it is the names in the token that change.
  const claims = asSent.length === byShortNames.length ? byShortNames : asSent;
  const isChanged = subject ?? method ?? mustSetUp ?? claims.length > 0;
  return isChanged ? { subject, method, mustSetUp, claims } : undefined;
}

function changedClaims(before: Claims, after: Claims, redact: Redact): Change['claims'] {
  return Object.keys({ ...before, ...after }).flatMap((name) => {
    const [from, to] = [valuesOf(before, name), valuesOf(after, name)];
    if (JSON.stringify(from.toSorted()) === JSON.stringify(to.toSorted())) return [];
    const shown = (values: readonly string[], others: readonly string[]): readonly string[] =>
      asInTrace(name, differingFirst(values, new Set(others)), redact);
    const change = { name: redact(name), from: shown(from, to), to: shown(to, from) };
    if (Math.max(from.length, to.length) <= MAX_VALUES) return change;
    const gained = onlyIn(name, to, new Set(from), redact);
    return { ...change, gained, lost: onlyIn(name, from, new Set(to), redact) };
  });
}

function onlyIn(
  name: string,
  values: readonly string[],
  others: ReadonlySet<string>,
  redact: Redact,
): string[] {
  const own = values.filter((value) => !others.has(value));
  const named = own.slice(0, MAX_NAMED).flatMap((value) => asInTrace(name, [value], redact));
  const more = own.length > MAX_NAMED ? [`(and ${own.length - MAX_NAMED} more)`] : [];
  return [...new Set(named), ...more];
}

/** So that the difference is still there when a long list has been cut. */
function differingFirst(values: readonly string[], others: ReadonlySet<string>): string[] {
  return values.toSorted((one, other) => Number(others.has(one)) - Number(others.has(other)));
}

function asInTrace(name: string, values: readonly string[], redact: Redact): readonly string[] {
  if (values.length === 0) return values;
  const message = { key: 'step.released' } as const;
  const { facts } = stepOf({ kind: 'released', message, facts: { [name]: values }, at: 0 }, redact);
  return Object.values(facts).flat();
}
