import { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';

/** What is known of a request so far. Each of its log lines says it. */
interface Known {
  realm?: string;
  address?: string;
  application?: string;
  subject?: string;
}

const requests = new AsyncLocalStorage<Known & { readonly reference: string }>();

/** Runs one request under a new reference, which its log lines and its answer share. */
export function withReference(handle: (reference: string) => void): void {
  const reference = randomBytes(6).toString('hex');
  requests.run({ reference }, handle, reference);
}

/** Only for names that the realm knows. What a client typed may be a misplaced password. */
export function noteForLog(known: Known): void {
  Object.assign(requests.getStore() ?? {}, known);
}

export function currentRequest(): Readonly<Known & { reference?: string }> {
  return requests.getStore() ?? {};
}
