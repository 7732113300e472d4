import { AsyncLocalStorage } from 'node:async_hooks';
import type { Realm } from '../realm.js';

/** What an edit would leave. It has passed every check, and nothing of it is saved. */
export interface Proposal {
  readonly realm: Realm;
}

/** It stops the edit by throwing. */
export type Reviewer = (proposal: Proposal) => Promise<void>;

const reviewers = new AsyncLocalStorage<Reviewer>();

/** By path: the files that a dry run would have stored. */
const withheldFiles = new AsyncLocalStorage<Map<string, Buffer>>();

export const filesOfDryRun = (): Map<string, Buffer> | undefined => withheldFiles.getStore();

export const isDryRun = (): boolean => filesOfDryRun() !== undefined;

/** For an edit that is no part of the request during which it is made. */
export function unreviewed<T>(edit: () => Promise<T>): Promise<T> {
  return underReview(() => Promise.resolve(), edit);
}

/** Makes an edit by its usual way, and puts it before a reviewer just before it is saved. */
export function underReview<T>(reviewer: Reviewer, edit: () => Promise<T>): Promise<T> {
  return reviewers.run(reviewer, edit);
}

/** Whatever saves an edit calls this first, so that a dry run passes the very same checks. */
export async function submitForReview<P extends Proposal>(proposal: P): Promise<void> {
  await reviewers.getStore()?.(proposal);
}

/** Stops an edit that has passed every check. */
class Withheld extends Error {
  constructor(readonly proposal: Proposal) {
    super('a dry run saves nothing');
  }
}

/** What an edit would leave. Nothing is saved. */
export async function proposalOf(edit: () => Promise<unknown>): Promise<Proposal> {
  try {
    const withhold: Reviewer = (proposal) => Promise.reject(new Withheld(proposal));
    await withheldFiles.run(new Map(), () => underReview(withhold, edit));
  } catch (error) {
    if (error instanceof Withheld) return error.proposal;
    throw error;
  }
  throw new Error('a dry run came to its end without being reviewed');
}
