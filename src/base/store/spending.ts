import { currentContext, type Spent } from '../log/request-context.js';

/** An outage is whatever says "try again": no room, no peer, or no store or directory. */
const OUTAGES: ReadonlySet<number> = new Set([429, 502, 503]);

/** Call it before the write, since a write that fails may yet be carried out. */
export function noteSpent(spent: Spent): void {
  const context = currentContext();
  if (context) (context.spent ??= []).push(spent);
}

/** The user has got a session for her proofs, so they stay spent whatever fails from here on. */
export function keepProofsSpent(): void {
  const context = currentContext();
  if (context) context.spent = context.spent?.filter(({ isProof }) => !isProof);
}

/** Returns what ends the current request's spending, once the status of its outcome is known. */
export function spendingOfRequest(): (status: number) => void {
  const context = currentContext();
  return (status) => {
    for (const { giveBack, tidy } of context?.spent?.splice(0) ?? []) {
      if (OUTAGES.has(status)) giveBack?.();
      else tidy?.().catch(() => undefined);
    }
  };
}
