import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { withQuery } from '../base/http/addresses.js';
import { type Answer, redirect } from '../base/http/answer.js';
import { Audit } from '../base/log/audit.js';
import { noteForLog } from '../base/log/request-context.js';
import type { Visit } from '../realms/visit.js';
import { Sessions } from '../sessions/sessions.js';
import { follow, followedId, nextId } from './bookmark-ids.js';
import { type Bookmark, Bookmarks } from './bookmarks.js';
import { Entrances } from './entrances.js';
import { SignInFlow } from './flow.js';
import { LOGIN_LIFETIME } from './logins.js';

const isOver = (error: unknown): boolean =>
  error instanceof Refusal && error.code === 'login_expired';

/** A new login takes both reasons away, so a store that loses logins sends nobody round in circles. */
function isWorthAnotherTrip(bookmark: Bookmark, idpId: string | undefined): boolean {
  const { isAnswered, startedAt, declinedAt } = bookmark;
  const hasThoughtAgain = declinedAt !== undefined && declinedAt === (idpId ?? declinedAt);
  return !isAnswered && (hasThoughtAgain || Date.now() - startedAt >= LOGIN_LIFETIME);
}

/** What a page of a login knows, should the login be over. */
export interface PageFacts {
  readonly picked?: string;
  readonly applicationId?: string;
}

/**
 * Takes a user on from a login that is over. The login stays over, and nothing that was sent to it
 * is read: its bookmark begins a new one, which is checked and counted like any other.
 */
@Injectable()
export class Restarts {
  constructor(
    private readonly flow: SignInFlow,
    private readonly bookmarks: Bookmarks,
    private readonly entrances: Entrances,
    private readonly sessions: Sessions,
    private readonly audit: Audit,
  ) {}

  /** With no id, the latest sign-in that is still open. */
  async startAgain(visit: Visit, id?: string): Promise<Answer> {
    if (id) follow(visit, id);
    else await this.bookmarks.followLatest(visit);
    return this.from(visit, await this.bookmarks.followed(visit));
  }

  /** With no request to go on with, the user signs in to the realm, and then goes to the application. */
  async asSomebodyElse(visit: Visit, id = ''): Promise<Answer> {
    follow(visit, id);
    const bookmark = await this.bookmarks.followed(visit);
    const application = await this.entrances.open(visit.realm, bookmark?.applicationId);
    const returnPath = application && `/back-to/${encodeURIComponent(application.id)}`;
    const request = bookmark?.request ?? { demands: {}, returnPath };
    const wishes = { chooseAgain: true, isForAnother: true, loginHint: undefined };
    return this.flow.begin(visit, { ...request, ...wishes });
  }

  /** To the application, which will ask anew; failing that, to the user's page. */
  async backTo({ realm }: Visit, applicationId: string | undefined): Promise<Answer> {
    const application = await this.entrances.open(realm, applicationId);
    const url = application && (await this.entrances.startOf(realm, application));
    return redirect(url ?? `${realm.url}/`);
  }

  /** Back or a reload shows the step again. A form is refused, so that the user learns why. */
  async aroundPage(visit: Visit, facts: PageFacts, step: () => Promise<Answer>): Promise<Answer> {
    try {
      return await step();
    } catch (error) {
      if (!isOver(error)) throw error;
      const { realm, request } = visit;
      const bookmark = await this.bookmarks.followed(visit);
      const isWaiting = bookmark && !bookmark.isAnswered;
      if (isWaiting && request.method === 'GET') return this.from(visit, bookmark, facts.picked);

      const wanted = await this.entrances.open(
        realm,
        bookmark?.applicationId ?? facts.applicationId,
      );
      noteForLog({ application: wanted?.id });
      if (isWaiting || !(await this.sessions.current(visit))) throw error;
      if (bookmark?.outcomePath) return redirect(realm.url + bookmark.outcomePath);
      // Not to the application itself, or Back could never leave it.
      return redirect(withQuery(`${realm.url}/`, { wanted: wanted?.id }));
    }
  }

  /**
   * A user who stayed too long at a trusted IdP, or went Back to it after Cancel, goes there once
   * more, and now has a session there.
   */
  async aroundReply(
    visit: Visit,
    idpId: string | undefined,
    step: () => Promise<Answer>,
  ): Promise<Answer> {
    try {
      return await step();
    } catch (error) {
      if (!isOver(error)) throw error;
      // A POST from another site brings no cookies.
      if (visit.request.method === 'POST' && followedId(visit))
        return redirect(withQuery(`${visit.realm.url}/late/${nextId(visit)}`, { whr: idpId }));

      const bookmark = await this.bookmarks.followed(visit);
      if (bookmark && isWorthAnotherTrip(bookmark, idpId)) {
        this.audit.refused(error);
        return this.from(visit, bookmark, idpId ?? bookmark.declinedAt);
      }
      // A state that the IdP made names no bookmark, so the page offers the likeliest.
      if (!bookmark) await this.bookmarks.followLatest(visit);
      throw error;
    }
  }

  private from(visit: Visit, bookmark: Bookmark | undefined, picked?: string): Promise<Answer> {
    if (!bookmark?.request) return this.backTo(visit, bookmark?.applicationId);
    return this.flow.begin(visit, { ...bookmark.request, picked });
  }
}
