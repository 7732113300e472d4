import { Injectable } from '@nestjs/common';
import type { Refusal } from '../base/errors/refusal.js';
import { withQuery } from '../base/http/addresses.js';
import type { Answer } from '../base/http/answer.js';
import { handOver, page, passingPage } from '../base/http/pages.js';
import { shownName } from '../claims/shown-name.js';
import type { Realm } from '../realms/realm.js';
import type { Visit } from '../realms/visit.js';
import { isFromEarlier } from '../sessions/earlier-parts.js';
import { partsOf, type Session } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';
import { SignOutAdapters } from './adapters.js';
import { signOutUrl } from './addresses.js';
import { isConfirmed, isDue, owesAnswer, type Round, type Stop } from './round.js';
import { nameOf, type SignOutRequest } from './sign-out-request.js';

/** In seconds: enough for frames to load, and enough to read which applications are left. */
const PAUSE = { forFrames: 2, forReading: 10 };

const REPORT = '/sign-out/report';

/** The pages of a sign-out. */
@Injectable()
export class SignOutPages {
  constructor(
    private readonly adapters: SignOutAdapters,
    private readonly sessions: Sessions,
  ) {}

  async question(
    visit: Visit,
    session: Session,
    { request, problem }: { request: SignOutRequest; problem?: Refusal },
  ): Promise<Answer> {
    const { realm } = visit;
    const parties = await Promise.all(
      partsOf(session).map(async ({ party }) => ({
        name: await this.adapters.nameOf(realm, party),
        isKept: await this.adapters.isKept(realm, party),
        isEarlier: isFromEarlier(session, party),
      })),
    );
    const told = parties.filter(({ isKept }) => !isKept);
    const wanted = request.from?.kind === 'application' ? request.from.id : undefined;
    const data = {
      csrf: this.sessions.csrfToken(visit),
      request: nameOf(request),
      here: `/sign-out/question/${nameOf(request)}`,
      stayUrl: withQuery(`${realm.url}/`, { wanted }),
      problem,
      name: shownName(session.identity),
      told: told.filter(({ isEarlier }) => !isEarlier).map(({ name }) => name),
      earlier: told.filter(({ isEarlier }) => isEarlier).map(({ name }) => name),
      kept: parties.filter(({ isKept }) => isKept).map(({ name }) => name),
    };
    return page(realm, 'confirm-sign-out', data, problem?.status);
  }

  /** Loads the frames, while there is more to do. */
  underWay(realm: Realm, { stops }: Round): Answer {
    const next = { url: signOutUrl(realm), seconds: PAUSE.forFrames };
    return passingPage(realm, 'signing-out', { frames: framesOf(stops), next });
  }

  /** A form that sends itself starts a new chain of redirects. */
  async break(realm: Realm, { party, state }: Stop): Promise<Answer> {
    const to = { label: await this.adapters.nameOf(realm, party), url: signOutUrl(realm, 'visit') };
    return handOver(realm, { ...to, isSignOut: true }, { state });
  }

  async report(
    visit: Visit,
    round: Round,
    { loadsFrames = false, movesOn = false } = {},
  ): Promise<Answer> {
    const { realm } = visit;
    const { stops, name, request } = round;
    const sender = owesAnswer(round) ? request.from : undefined;
    const isUnfinished = stops.some(isDue);
    const seconds = stops.every(isConfirmed) ? PAUSE.forFrames : PAUSE.forReading;
    const canTryAgain = stops.some((stop) => stop.canConfirm && !isConfirmed(stop));
    return passingPage(realm, 'signed-out', {
      ...(await this.findings(realm, stops)),
      name,
      here: REPORT,
      frames: loadsFrames ? framesOf(stops) : [],
      next: sender && movesOn ? { url: signOutUrl(realm), seconds } : undefined,
      sender: sender && (await this.adapters.nameOf(realm, sender)),
      goesOn: sender !== undefined || isUnfinished,
      csrf: canTryAgain && !isUnfinished ? this.sessions.csrfToken(visit) : undefined,
    });
  }

  /** For parties that this browser has no round for, and so cannot visit. */
  async lastWord({ realm }: Visit, stops: readonly Stop[]): Promise<Answer> {
    const findings = await this.findings(realm, stops);
    return passingPage(realm, 'signed-out', { ...findings, frames: framesOf(stops) });
  }

  async noSession(realm: Realm): Promise<Answer> {
    const findings = await this.findings(realm, []);
    return passingPage(realm, 'signed-out', {
      ...findings,
      frames: [],
      hasNoSession: true,
      here: REPORT,
    });
  }

  private async findings(realm: Realm, stops: readonly Stop[]): Promise<object> {
    const parties = await Promise.all(
      stops.map(async ({ party, status, frame }) => ({
        name: await this.adapters.nameOf(realm, party),
        status: status === 'confirmed' || status === 'kept' ? status : 'unconfirmed',
        url: frame,
      })),
    );
    return { parties, isPartial: parties.some(({ status }) => status === 'unconfirmed') };
  }
}

const framesOf = (stops: readonly Stop[]): string[] => stops.flatMap(({ frame }) => frame ?? []);
