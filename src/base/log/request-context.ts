import { AsyncLocalStorage } from 'node:async_hooks';
import { randomUUID } from 'node:crypto';
import type { Progress } from './progress.js';
import type { Note, Redact, Step } from './steps.js';

/** What is known of a request so far. Each of its log lines says it. */
interface Known {
  realm?: string;
  address?: string;
  application?: string;
  subject?: string;
}

/** The steps of a sign-in: those of its earlier requests, and those of this one. */
export interface Trail {
  earlier?: readonly Step[];
  readonly notes: Note[];
  readonly redact: Redact;
}

/** Something that a request has used up, or has tried to. */
export interface Spent {
  readonly giveBack?: () => void;
  /** Clears away what was kept only for giving it back. Nothing depends on its success. */
  readonly tidy?: () => Promise<unknown>;
  /** It shows who the user is, as a one-time code does. A login or a ticket only leads the way. */
  readonly isProof?: boolean;
}

/** Where a request comes from, and what its sender says that it is. No log line has this. */
export interface Caller {
  readonly address: string;
  readonly userAgent?: string;
  /** From the header in which Exchange Online names the protocol of its own client. */
  readonly program?: string;
}

interface Context {
  readonly known: Known & { readonly reference?: string };
  readonly progress: Progress;
  caller?: Caller;
  trail?: Trail;
  spent?: Spent[];
}

const requests = new AsyncLocalStorage<Context>();

/** Runs one request under a new reference, which its log lines and its answer share. */
export function withReference(handle: (reference: string) => void): void {
  const reference = randomUUID().slice(-12);
  requests.run({ known: { reference }, progress: {} }, handle, reference);
}

/** Only for names that the realm knows. What a client typed may be a misplaced password. */
export function noteForLog(known: Known): void {
  Object.assign(requests.getStore()?.known ?? {}, known);
}

export function currentRequest(): Readonly<Context['known']> {
  return requests.getStore()?.known ?? {};
}

export function noteCaller(caller: Caller): void {
  const context = requests.getStore();
  if (context) context.caller = caller;
}

export function currentCaller(): Caller | undefined {
  return requests.getStore()?.caller;
}

export function noteProgress(progress: Progress): void {
  Object.assign(currentProgress() ?? {}, progress);
}

export function currentProgress(): Progress | undefined {
  return requests.getStore()?.progress;
}

export function currentContext(): Pick<Context, 'spent'> | undefined {
  return requests.getStore();
}

/** Until this is called, a request's steps are not kept. */
export function openTrail(redact: Redact): void {
  const context = requests.getStore();
  if (context) context.trail = { notes: [], redact };
}

export function currentTrail(): Trail | undefined {
  return requests.getStore()?.trail;
}

/** Runs something with a trail of its own, apart from the request around it. */
export function withTrail<T>(run: () => T, redact: Redact = String): T {
  return requests.run({ known: {}, progress: {}, trail: { notes: [], redact } }, run);
}
