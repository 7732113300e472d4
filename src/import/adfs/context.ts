import type { Exported } from './read/exported.js';
import type { Names, TrustDraft } from './trust-draft.js';

/** What a trust's draft needs to know of the server. */
export interface Context {
  readonly names: Names;
  readonly clientIds: readonly string[];
  /** The identifiers that permissions name. */
  readonly permitted: readonly string[];
  readonly knowsIntranet: boolean;
  /** Sign-in may start at the server. */
  readonly offersLaunch: boolean;
  readonly passesRelayState: boolean;
  /** The id of each way to sign in, by its claims provider's name in lower case. */
  readonly sources: ReadonlyMap<string, string>;
}

export function carrySources(draft: TrustDraft, trust: Exported, { sources }: Context): void {
  const names = trust.texts('ClaimsProviderName');
  const ids = names.flatMap((name) => sources.get(name.toLowerCase()) ?? []);
  if (ids.length > 0) draft.settings.trustedIdps = ids;
  if (ids.length === names.length) return;
  const absent = names.filter((name) => !sources.has(name.toLowerCase())).join(', ');
  const message = `its users come from ${absent}, which the realm lacks; import that claims provider too, or add it and name it in trustedIdps`;
  if (ids.length > 0) draft.miss(message);
  else draft.hold(message);
}
