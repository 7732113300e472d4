import { clientAddress, type Visit } from '../realms/visit.js';

const MAX_USER_AGENT_LENGTH = 256;

/** What lets a user recognise a session. The browser chooses its `userAgent`, so nothing may rest on it. */
export interface Browser {
  readonly address: string;
  readonly userAgent?: string;
}

export function browserOf({ request }: Visit): Browser {
  const userAgent = request.get('User-Agent')?.slice(0, MAX_USER_AGENT_LENGTH);
  return { address: clientAddress(request), userAgent };
}
