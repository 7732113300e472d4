import { Injectable } from '@nestjs/common';
import type { Code } from '../base/errors/codes.js';
import type { Refusal } from '../base/errors/refusal.js';
import { type Fields, presentFields } from '../base/http/addresses.js';
import type { Answer } from '../base/http/answer.js';
import { noteWishes } from '../base/http/language-choice.js';
import { errorPage, type Predicament, type WayOn } from '../base/http/pages.js';
import { currentRequest } from '../base/log/request-context.js';
import { shownName } from '../claims/shown-name.js';
import { displayName } from '../peers/peer.js';
import type { Visit } from '../realms/visit.js';
import { Sessions } from '../sessions/sessions.js';
import { followedId, nextId } from './bookmark-ids.js';
import { type Bookmark, Bookmarks } from './bookmarks.js';
import { Entrances } from './entrances.js';

/** The same account would be refused again. */
const ABOUT_THE_ACCOUNT: ReadonlySet<Code> = new Set<Code>([
  'access_denied',
  'claim_missing',
  'groups_overage',
  'organization_not_allowed',
  'subject_mismatch',
  'user_disabled',
  'user_unknown',
]);

/** A reply can meet these before its sign-in is known, or without the browser's cookies. */
const ABOUT_THE_IDP: ReadonlySet<Code> = new Set<Code>([
  'idp_disabled',
  'idp_unknown',
  'login_other_idp',
]);

/** A realm's error page: what the user wanted, who she is, and where she can go from here. */
@Injectable()
export class WaysOn {
  constructor(
    private readonly bookmarks: Bookmarks,
    private readonly entrances: Entrances,
    private readonly sessions: Sessions,
  ) {}

  /**
   * If looking for the ways fails too, the page still tells of the first failure. `reference` is
   * that of an earlier request, whose page is shown again.
   */
  async page(
    visit: Visit,
    refusal: Refusal,
    applicationId?: string,
    reference?: string,
  ): Promise<Answer> {
    const wanted = applicationId ?? currentRequest().application;
    const predicament = await this.predicament(visit, refusal, wanted).catch(() => undefined);
    const here = pathToShowAgain(visit, refusal, { application: wanted, reference });
    return errorPage(visit.realm, refusal, { ways: [], ...predicament, here, reference });
  }

  private async predicament(
    visit: Visit,
    { code, status }: Refusal,
    applicationId: string | undefined,
  ): Promise<Predicament> {
    const { realm } = visit;
    await this.bookmarks.keep(visit);
    const bookmark = await this.bookmarks.followed(visit);
    noteWishes(visit.request, bookmark?.languages);
    const application = await this.entrances.open(realm, bookmark?.applicationId ?? applicationId);
    // What has just failed to answer is not asked again.
    const isOutage = status >= 500;
    const session = isOutage ? undefined : await this.sessions.current(visit);
    const home = isOutage
      ? application?.homeUrl
      : application && (await this.entrances.homeOf(realm, application));

    const isGone = bookmark?.applicationId !== undefined && !application;
    const isSignedIn = code === 'login_expired' && !!session && !!bookmark?.isAnswered;
    const ways = isGone
      ? []
      : restartsAfter(visit, code, bookmark, { hasSession: session !== undefined, isSignedIn });
    if (home && !isSignedIn) ways.push({ label: 'way.back', url: home });
    if (session) ways.push({ label: 'user.title', url: `${realm.url}/` });
    return {
      application: application && displayName(application),
      account: session && shownName(session.identity),
      isSignedIn,
      ways,
    };
  }
}

/** For `RefusedController`. It holds nothing that the refused request brought. */
function pathToShowAgain(
  visit: Visit,
  { code, messageKey }: Refusal,
  { application, reference = currentRequest().reference }: Fields,
): string {
  const login = followedId(visit) && nextId(visit);
  const message = messageKey === `error.${code}` ? undefined : messageKey;
  const query = new URLSearchParams(presentFields({ reference, application, login, message }));
  return `/refused/${code}?${query.toString()}`;
}

/** The ways to a new sign-in that may end better than this one. */
function restartsAfter(
  visit: Visit,
  code: Code,
  bookmark: Bookmark | undefined,
  { hasSession, isSignedIn }: { hasSession: boolean; isSignedIn: boolean },
): WayOn[] {
  const { url } = visit.realm;
  if (!bookmark)
    return ABOUT_THE_IDP.has(code) ? [{ label: 'way.startAgain', url: `${url}/start-again` }] : [];
  const id = nextId(visit);
  const again: WayOn = { label: 'way.startAgain', url: `${url}/start-again/${id}` };
  const other: WayOn = { label: 'way.somebodyElse', url: `${url}/somebody-else/${id}` };

  if (isSignedIn) return bookmark.applicationId ? [{ ...again, label: 'way.continue' }] : [];
  if (ABOUT_THE_ACCOUNT.has(code)) return [other];
  if (hasSession) return [again, other];
  if (code === 'login_expired' || bookmark.request?.homeRealm) return [again];
  return [again, { ...other, label: 'signIn.anotherWay' }];
}
