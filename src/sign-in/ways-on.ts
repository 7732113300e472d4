import { Injectable } from '@nestjs/common';
import type { Code } from '../base/errors/codes.js';
import type { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import { errorPage, type Predicament, type WayOn } from '../base/http/pages.js';
import { currentRequest } from '../base/log/request-context.js';
import { shownName } from '../claims/shown-name.js';
import { displayName } from '../peers/peer.js';
import type { Visit } from '../realms/visit.js';
import { Sessions } from '../sessions/sessions.js';
import { nextId } from './bookmark-ids.js';
import { Bookmarks } from './bookmarks.js';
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

/** A realm's error page: what the user wanted, who she is, and where she can go from here. */
@Injectable()
export class WaysOn {
  constructor(
    private readonly bookmarks: Bookmarks,
    private readonly entrances: Entrances,
    private readonly sessions: Sessions,
  ) {}

  /** If looking for the ways fails too, the page still tells of the first failure. */
  async page(visit: Visit, refusal: Refusal, applicationId?: string): Promise<Answer> {
    const wanted = applicationId ?? currentRequest().application;
    const predicament = await this.predicament(visit, refusal, wanted).catch(() => undefined);
    return errorPage(visit.realm, refusal, predicament);
  }

  private async predicament(
    visit: Visit,
    { code, status }: Refusal,
    applicationId: string | undefined,
  ): Promise<Predicament> {
    const { realm } = visit;
    await this.bookmarks.keep(visit);
    const bookmark = await this.bookmarks.followed(visit);
    const application = await this.entrances.open(realm, bookmark?.applicationId ?? applicationId);
    // What has just failed to answer is not asked again.
    const isOutage = status >= 500;
    const session = isOutage ? undefined : await this.sessions.current(visit);
    const home = isOutage
      ? application?.homeUrl
      : application && (await this.entrances.homeOf(realm, application));

    const canRestart = bookmark !== undefined && (!bookmark.applicationId || !!application);
    const way = (label: WayOn['label'], path: string): WayOn => ({ label, url: realm.url + path });
    const again = canRestart && way('way.startAgain', `/start-again/${nextId(visit)}`);
    const isAboutAccount = ABOUT_THE_ACCOUNT.has(code);
    const otherLabel = session || isAboutAccount ? 'way.somebodyElse' : 'signIn.anotherWay';
    const other = canRestart && way(otherLabel, `/somebody-else/${nextId(visit)}`);
    const back = home && { label: 'way.back' as const, url: home };
    const own = session && way('user.title', '/');

    const isSignedIn = code === 'login_expired' && !!session && !!bookmark?.isAnswered;
    const onward = again && application && { ...again, label: 'way.continue' as const };
    const ways = isSignedIn ? [onward, own, other] : [!isAboutAccount && again, other, back, own];
    return {
      application: application && displayName(application),
      account: session && shownName(session.identity),
      isSignedIn,
      ways: ways.filter((one) => typeof one === 'object'),
    };
  }
}
