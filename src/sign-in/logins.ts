import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { withQuery } from '../base/http/addresses.js';
import { type Answer, redirect } from '../base/http/answer.js';
import { noteWishes } from '../base/http/language-choice.js';
import { noteForLog } from '../base/log/request-context.js';
import type { Step } from '../base/log/steps.js';
import { continueFrom, stepsSoFar } from '../base/log/trail.js';
import { type Allowance, RateLimit } from '../base/store/rate-limit.js';
import { Records } from '../base/store/records.js';
import { noteSpent } from '../base/store/spending.js';
import { Store } from '../base/store/store.js';
import { digest, randomId, sameSecret } from '../base/text/secrets.js';
import { MINUTE } from '../base/text/time.js';
import { type Identity, LOCAL } from '../claims/identity.js';
import type { Occasion } from '../credentials/credential.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import type { Visit } from '../realms/visit.js';
import { withPermissionNamed } from '../sessions/permissions.js';
import type { Reported } from '../trace/unanswered.js';
import { follow, nextId } from './bookmark-ids.js';
import { Bookmarks } from './bookmarks.js';
import type { Demands, SignInRequest } from './sign-in-request.js';

export const LOGIN_LIFETIME = 30 * MINUTE;
const COOKIE = 'browser.';
const BYTES_PER_UNIT = 16 * 1024;

/** A sign-in that is waiting for the user. */
export interface Login {
  readonly id: string;
  /** A digest of the cookie of the browser that started it. */
  readonly browser: string;
  readonly csrf: string;
  readonly startedAt: number;
  readonly request: SignInRequest;
  /** The source that the request's hint names. */
  readonly hinted?: string;
  /** Set once only consent is missing: the session that met the demands, as its cookie then was. */
  readonly metBy?: string;
  /** Set once only a second factor is missing: the user so far, who has no session yet. */
  readonly halfway?: Identity;
  /** The user did not pick the realm's own form: an address that no trusted IdP has led there. */
  readonly isHomeGuessed?: boolean;
  readonly steps?: readonly Step[];
}

/** A login, or a request that may become one. */
export type Asking = Pick<Login, 'request' | 'hinted' | 'startedAt' | 'metBy'>;

export const isPending = (asking: Asking): asking is Login => 'id' in asking;

/** One request's view of a sign-in. */
export interface SignIn<State extends Asking = Login> {
  readonly visit: Visit;
  readonly login: State;
  /** As the realm has it now. Absent when the user signs in to the realm's own pages. */
  readonly application?: Application;
}

/** A login works once and in one browser, and so does whatever is signed for it. */
export function occasionOf({ visit: { realm }, login }: SignIn): Occasion {
  return { realm, nonce: `${login.id} ${login.csrf}` };
}

/** One trip to a trusted IdP. */
export interface Trip {
  readonly loginId: string;
  readonly idpId: string;
  readonly provider: string;
  readonly startedAt: number;
  /** The user picked this IdP on the chooser. */
  readonly chosen: boolean;
  readonly pending: unknown;
  /** An outage failed the return, perhaps after the IdP's code was redeemed. */
  readonly isCutShort?: boolean;
  /** The user has been away so long that she is on record as not having come back. */
  readonly overdue?: Reported;
  readonly steps?: readonly Step[];
}

export const loginUrl = (realm: Realm, { id }: Pick<Login, 'id'>): string =>
  `${realm.url}/login/${id}`;

/** The realm's own form has an address of its own, so that a reload stays there, and Back leaves it. */
export const localFormUrl = (realm: Realm, login: Login, address?: string): string =>
  withQuery(loginUrl(realm, login), { whr: LOCAL, login_hint: address });

/** Logins are single-use, expire, and belong to one browser. A browser can have many at once. */
@Injectable()
export class Logins {
  private readonly logins: Records<Login>;
  private readonly trips: Records<Trip>;
  private readonly budget: RateLimit;

  constructor(
    store: Store,
    private readonly bookmarks: Bookmarks,
  ) {
    this.logins = new Records(store, { name: 'login', version: 1, expendable: true });
    this.trips = new Records(store, { name: 'trip', version: 1, expendable: true });
    this.budget = new RateLimit(store, 'pending-logins');
  }

  async open(
    visit: Visit,
    facts: Pick<Login, 'request' | 'hinted' | 'metBy' | 'halfway'>,
  ): Promise<Login> {
    const login = {
      ...facts,
      id: nextId(visit),
      csrf: randomId(),
      browser: digest(browserSecret(visit)),
      startedAt: Date.now(),
      steps: stepsSoFar(),
    };
    await this.bookmarks.keep(visit);
    await this.spend(visit, login);
    await this.logins.set(visit.realm, login.id, login, LOGIN_LIFETIME);
    return login;
  }

  async get(visit: Visit, id: string): Promise<Login> {
    const { realm, cookies } = visit;
    follow(visit, id);
    const login = await this.logins.get(realm, id);
    if (!login) throw expired();
    continueFrom(login.steps);
    noteWishes(visit.request, login.request.languages);
    noteForLog({ application: login.request.application?.id });
    if (!cookies.startingWith(COOKIE).some((secret) => sameSecret(digest(secret), login.browser))) {
      throw new Refusal(
        'login_other_browser',
        'the request lacks the cookie that the login began with',
      );
    }
    if (login.halfway) noteForLog({ subject: login.halfway.subject });
    return { ...login, request: inTodaysWords(login.request) };
  }

  /**
   * Of many callers, one gets through. If an outage then fails the request, the login comes back,
   * with the progress that the caller has noted in the result.
   */
  async close(visit: Visit, login: Login): Promise<{ metBy?: string }> {
    const progress = {};
    const withProgress = (stored: Login): Login => ({ ...stored, ...progress });
    if (!(await this.logins.spend(visit.realm, login.id, withProgress))) throw expired();
    await this.refund(visit, login);
    return progress;
  }

  async noteGuess({ realm }: Visit, login: Login, isHomeGuessed: boolean): Promise<void> {
    if (isHomeGuessed !== (login.isHomeGuessed ?? false))
      await this.logins.update(realm, login.id, (stored) => ({ ...stored, isHomeGuessed }));
  }

  /** Goes on in a new login, which remembers how far the user has come. Says where. */
  async reopen(
    visit: Visit,
    asking: Asking,
    progress: Pick<Login, 'metBy' | 'halfway'>,
  ): Promise<Answer> {
    const { request, hinted } = asking;
    if (isPending(asking)) await this.close(visit, asking);
    return redirect(
      loginUrl(visit.realm, await this.open(visit, { request, hinted, ...progress })),
    );
  }

  async startTrip(visit: Visit, state: string, trip: Trip): Promise<void> {
    await this.spend(visit, trip);
    await this.trips.set(visit.realm, state, trip, LOGIN_LIFETIME);
  }

  async trip(visit: Visit, state: string): Promise<Trip> {
    follow(visit, state);
    const trip = await this.trips.get(visit.realm, state);
    if (!trip) throw expired();
    continueFrom(trip.steps);
    return trip;
  }

  /** Nothing once the user is back, or has finished the login in another way. */
  async awaitedTrip(realm: Realm, state: string): Promise<Trip | undefined> {
    const trip = await this.trips.get(realm, state);
    return trip && (await this.logins.get(realm, trip.loginId)) && trip;
  }

  /** Says whether the user is still away. */
  async noteOverdue(realm: Realm, state: string, overdue: Reported): Promise<boolean> {
    return Boolean(await this.trips.update(realm, state, (trip) => ({ ...trip, overdue })));
  }

  /** Of many callers, one gets through. */
  async endTrip(visit: Visit, state: string): Promise<void> {
    const trip = await this.trips.spend(visit.realm, state, (one) => ({
      ...one,
      isCutShort: true,
      overdue: undefined,
    }));
    if (!trip) throw expired();
    await this.refund(visit, { ...trip, overdue: undefined });
  }

  /** Counts what a stranger makes us store. A large record counts as several. */
  async spend(visit: Visit, record: unknown): Promise<void> {
    const { realm, address } = visit;
    if (await this.budget.spend(realm, address, allowance(realm), unitsOf(record))) return;
    // Nothing is stored, so nothing is owed: finishing a login must make room again.
    await this.budget.spend(realm, address, allowance(realm), -unitsOf(record));
    throw new Refusal('too_many_requests', `limits.pendingLogins is reached, from ${address}`);
  }

  /** A record that comes back after an outage counts again, or each retry would make more room. */
  async refund({ realm, address }: Visit, record: unknown): Promise<void> {
    const count = (units: number): Promise<boolean> =>
      this.budget.spend(realm, address, allowance(realm), units);
    await count(-unitsOf(record));
    noteSpent({ giveBack: () => void count(unitsOf(record)).catch(() => undefined) });
  }
}

/** Release 0.1 stored `withSecond` as `withCode`. */
function inTodaysWords(request: SignInRequest): SignInRequest {
  const { withCode, ...demands }: Demands & { withCode?: readonly string[] } = request.demands;
  const permissions = request.permissions?.map(withPermissionNamed);
  return { ...request, permissions, demands: { withSecond: withCode, ...demands } };
}

const unitsOf = (record: unknown): number =>
  Math.ceil(JSON.stringify(record).length / BYTES_PER_UNIT);

const expired = (): Refusal =>
  new Refusal('login_expired', 'the login is unknown, expired or finished');

function allowance(realm: Realm): Allowance {
  return { count: realm.limits.pendingLogins, per: LOGIN_LIFETIME };
}

/** Two tabs that start at the same moment each set a cookie, so its name is random too. */
function browserSecret({ cookies }: Visit): string {
  const [known] = cookies.startingWith(COOKIE);
  if (known) return known;
  const secret = randomId();
  cookies.set(COOKIE + randomId().slice(0, 6), secret);
  return secret;
}
