import type { LogFacts } from '../base/log/audit.js';
import type { Progress } from '../base/log/progress.js';
import type { PeerList } from '../peers/peer.js';

/** Nobody was signing in, or there is nowhere to write. */
const UNRECORDED = ['not_found', 'store_unavailable'];

/** What a passive request gets when only a page could help. */
const NEEDS_A_PAGE = ['login_required', 'consent_required', 'freshness_unmet'];

/** The user's own doing, or her browser's. */
const OWN_DOING = /^(login_|device_|csrf_failed|too_many_requests)/;

/** What a refusal in the log is to a realm's record of sign-ins. Nothing if it is no part of it. */
export function outcomeOf(
  facts: LogFacts,
  { isPassive }: Progress,
): 'refused' | 'routine' | undefined {
  const code = String(facts.code);
  if (UNRECORDED.includes(code)) return undefined;
  return isPassive && NEEDS_A_PAGE.includes(code) ? 'routine' : 'refused';
}

export interface PeerName {
  readonly list: PeerList;
  readonly id: string;
}

/** The peer that a failure counts against. A wrong password is no fault of the application. */
export function peerAtFault(facts: LogFacts, { stage, source }: Progress): PeerName | undefined {
  if (stage === 'credentials' || OWN_DOING.test(String(facts.code))) return undefined;
  if (stage === 'trustedIdp' && source) return { list: 'trustedIdps', id: source };
  return facts.application ? { list: 'applications', id: String(facts.application) } : undefined;
}
