import type { Entry } from 'ldapts';
import { textsOf } from './entries.js';

/** Windows counts in steps of 100 ns, from the year 1601. */
const STEPS_PER_MS = 10_000;
const START = Date.UTC(1601, 0, 1);

/** Nothing for 0, which stands for never. */
export function timeIn(entry: Entry, attribute: string): number | undefined {
  const steps = Number(textsOf(entry, attribute)[0]);
  return steps > 0 ? START + Math.floor(steps / STEPS_PER_MS) : undefined;
}

/** A length of time is stored as a negative number. */
export function durationIn(entry: Entry, attribute: string): number | undefined {
  return Math.ceil(Math.abs(Number(textsOf(entry, attribute)[0])) / STEPS_PER_MS) || undefined;
}
