import type { Party } from './parts.js';
import type { Session } from './session.js';

/** Whether a party of the session knows the browser only by an earlier sign-in, maybe another user's. */
export function isFromEarlier({ participants, identity }: Session, { kind, id }: Party): boolean {
  return kind === 'idp'
    ? id !== identity.source
    : !participants.some(({ applicationId }) => applicationId === id);
}
