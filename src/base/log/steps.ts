import type { Message, Values } from '../languages/messages.js';
import { say } from '../languages/say.js';

const MAX_SENTENCE = 300;
const MAX_NAME = 120;
const MAX_VALUE = 200;
export const MAX_VALUES = 20;
const MAX_FACTS = 60;
const MAX_STEPS = 80;
/** Of all the steps of one sign-in, as JSON. */
export const MAX_CHARACTERS = 16_000;

/** What an access rule read is the last to be cut. */
const FEWER_VALUES = [
  [Infinity, Infinity],
  [3, Infinity],
  [3, 3],
  [0, 3],
  [0, 0],
] as const;

const HIDDEN = '(hidden)';
const SECRET_NAME = /(token|secret|password|nonce|cookie|_hash)$|(^|\.)(sid|_claim_sources)$/i;
const JWT = /eyJ[\w.-]{20,}/g;

export type StepKind =
  | 'request'
  | 'session'
  | 'home'
  | 'received'
  | 'dropped'
  | 'rule'
  | 'identity'
  | 'access'
  | 'released'
  | 'issued'
  | 'refused'
  | 'omitted';

/** A message, or the finished sentence that release 0.1 stored as `says`. */
export interface Worded {
  readonly message?: Message;
  readonly says?: string;
}

/** One thing that happened in a sign-in. Peers wrote parts of it, so escape it wherever it is shown. */
export interface Step extends Worded {
  readonly kind: StepKind;
  /** Claims or other named values. Long ones are cut short. */
  readonly facts: Readonly<Record<string, readonly string[]>>;
  readonly at: number;
  /** Of the request in which it happened. */
  readonly reference?: string;
}

export type StepFacts = Readonly<Record<string, string | readonly string[] | undefined>>;

/** A step as it was noted: not yet fit to be stored or shown. */
export interface Note extends Pick<Step, 'kind' | 'at' | 'reference'> {
  readonly message: Message;
  readonly facts: StepFacts;
}

/** Takes out of a text what its reader may not see. */
export type Redact = (text: string) => string;

/** Bounded, and without what looks like a credential: some IdPs send tokens as claims. */
export function stepOf(
  { kind, message, facts: given, at, reference }: Note,
  redact: Redact = String,
): Step {
  const length = kind === 'refused' ? Infinity : MAX_VALUE;
  const present = Object.entries(given).filter(([, values]) => values !== undefined);
  const facts = present.slice(0, MAX_FACTS).map(([name, values = []]): [string, string[]] => {
    const all = typeof values === 'string' ? [values] : values;
    if (SECRET_NAME.test(name)) return [clipped(name, MAX_NAME), [HIDDEN]];
    const shown = all.slice(0, MAX_VALUES).map((value) => clipped(redact(value), length));
    return [clipped(name, MAX_NAME), [...shown, ...more(all.length - MAX_VALUES)]];
  });
  if (present.length > MAX_FACTS) facts.push(['…', more(present.length - MAX_FACTS)]);
  return {
    kind,
    message: bounded(message, redact),
    facts: Object.fromEntries(facts),
    at,
    reference,
  };
}

function bounded({ key, values = {} }: Message, redact: Redact): Message {
  const short = Object.entries(values).map(([name, value]) => [
    name,
    typeof value === 'string' ? clipped(redact(value), MAX_SENTENCE) : value,
  ]);
  return { key, values: Object.fromEntries(short) as Values };
}

export type InWords<T extends Worded> = Omit<T, keyof Worded> & { readonly says: string };

/** For showing: with a short sentence for people in the place of its message. */
export function inWords<T extends Worded>({ message, says = '', ...rest }: T): InWords<T> {
  const sentence = message ? clipped(say(message.key, message.values), MAX_SENTENCE) : says;
  return { ...rest, says: sentence };
}

const more = (count: number): string[] => (count > 0 ? [`(and ${count} more)`] : []);

function clipped(text: string, length: number): string {
  return (text.length > length ? `${text.slice(0, length)}…` : text).replace(JWT, HIDDEN);
}

/** Each step once, within the bounds. The start and the end of a sign-in matter most. */
export function fitted(all: readonly Step[]): Step[] {
  const byContent = new Map<string, Step>();
  for (const step of all) {
    const content = JSON.stringify([step.message ?? step.says, step.facts]);
    if (!byContent.has(content)) byContent.set(content, step);
  }
  const steps = [...byContent.values()];
  for (let count = MAX_STEPS; ; count = Math.ceil(count / 2)) {
    for (const [values, ofAccessRule] of FEWER_VALUES) {
      const fewer = ends(steps, count).map((step) =>
        withFewerValues(step, step.kind === 'access' ? ofAccessRule : values),
      );
      if (count <= 2 || JSON.stringify(fewer).length <= MAX_CHARACTERS) return fewer;
    }
  }
}

function ends(steps: readonly Step[], count: number): readonly Step[] {
  const half = Math.floor(count / 2);
  const [firstOmitted] = steps.slice(half);
  if (steps.length <= count || !firstOmitted) return steps;
  const message: Message = { key: 'step.omitted', values: { count: steps.length - 2 * half } };
  const gap: Step = { kind: 'omitted', message, facts: {}, at: firstOmitted.at };
  return [...steps.slice(0, half), gap, ...steps.slice(-half)];
}

function withFewerValues(step: Step, count: number): Step {
  if (count === Infinity || step.kind === 'refused') return step;
  const facts = Object.entries(step.facts).map(([name, values]): [string, readonly string[]] => [
    name,
    values.length > count ? [...values.slice(0, count), '…'] : values,
  ]);
  return { ...step, facts: Object.fromEntries(facts) };
}
