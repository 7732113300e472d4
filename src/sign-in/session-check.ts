import { Injectable } from '@nestjs/common';
import type { Visit } from '../realms/visit.js';
import { type Session, Sessions } from '../sessions/sessions.js';
import { accepts, OutgoingGate } from '../sts/outgoing-gate.js';
import { applicationOf } from './application-replies.js';
import { isFresh, isStrongEnough } from './demands.js';
import type { Login } from './logins.js';
import { noteSession } from './trace-steps.js';

/** A login, or a request that may become one. */
export type Asking = Pick<Login, 'request' | 'hinted' | 'startedAt' | 'metBy'>;

interface Finding {
  /** It will do. */
  readonly session?: Session;
  /** It would do, but for its method. */
  readonly weak?: Session;
}

/** What the browser's session is worth to a request. */
@Injectable()
export class SessionCheck {
  constructor(
    private readonly sessions: Sessions,
    private readonly gate: OutgoingGate,
  ) {}

  async of(visit: Visit, { request, hinted, startedAt, metBy }: Asking): Promise<Finding> {
    const session = await this.sessions.current(visit);
    if (!session || session.secretDigest === metBy) return { session };
    const { source, authentication } = session.identity;
    const fits =
      !request.chooseAgain &&
      source === (hinted ?? source) &&
      accepts(applicationOf(visit.realm, request), source) &&
      isFresh(request.demands, authentication, startedAt) &&
      (await this.gate.isInGoodStanding(visit.realm, session.identity));
    const isStrong = isStrongEnough(request.demands, authentication);
    noteSession(session.identity, fits && isStrong);
    if (!fits) return {};
    return isStrong ? { session } : { weak: session };
  }
}
