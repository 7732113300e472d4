import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { Answer, redirect } from '../base/http/answer.js';
import { noteWishes } from '../base/http/language-choice.js';
import type { Parameters } from '../base/http/parameters.js';
import { type Identity, inBrowser, LOCAL } from '../claims/identity.js';
import type { Credential } from '../credentials/credential.js';
import type { Application } from '../realms/schema/application.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import type { Visit } from '../realms/visit.js';
import type { Session, SignedIn } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';
import { OutgoingGate, type Release } from '../sts/outgoing-gate.js';
import type { Home } from '../trusted-idps/home-realm-discovery.js';
import { ApplicationReplies } from './application-replies.js';
import { Bookmarks } from './bookmarks.js';
import { ConsentStep } from './consent.js';
import { checkStrength, withLevel } from './demands.js';
import { FirstFactorStep } from './first-factor.js';
import { type Choice, Homes } from './homes.js';
import {
  type Asking,
  isPending,
  localFormUrl,
  type Login,
  Logins,
  loginUrl,
  type SignIn,
} from './logins.js';
import { Parking } from './parking.js';
import { RuleStepUp } from './rule-step-up.js';
import { SecondFactorStep } from './second-factor.js';
import { SessionStep } from './session-step.js';
import type { Demands, SignInRequest } from './sign-in-request.js';
import { noteHome, noteRequest, noteSessionOnly, noteSignedIn } from './trace-steps.js';
import { Trips } from './trips.js';

/**
 * The sign-in, for every protocol and every credential.
 *
 *   begin ── a session that will do ─────────────────────────────────────────────┐
 *     └─▶ resume ─▶ chooser ─▶ sendTo ─┬─ first factor ─┬─▶ signedIn ─────────▶ finish ─▶ deliver
 *                                      └─ trusted IdP ──┘   └─ second factor ─┘   └─ consent ─┘
 *
 * Each public method is one request of the browser. A refusal at any step goes back to the
 * application, in its own protocol. Once a login is over, `Restarts` begins another from its bookmark.
 */
@Injectable()
export class SignInFlow {
  constructor(
    private readonly logins: Logins,
    private readonly bookmarks: Bookmarks,
    private readonly parking: Parking,
    private readonly sessions: Sessions,
    private readonly sessionStep: SessionStep,
    private readonly homes: Homes,
    private readonly trips: Trips,
    private readonly firstFactor: FirstFactorStep,
    private readonly secondFactor: SecondFactorStep,
    private readonly stepUp: RuleStepUp,
    private readonly consent: ConsentStep,
    private readonly gate: OutgoingGate,
    private readonly replies: ApplicationReplies,
  ) {}

  /** The adapter has checked the request and its reply address. */
  begin(visit: Visit, asked: SignInRequest): Promise<Answer> {
    const { realm } = visit;
    return this.firstStep(visit, asked, async (arrived) => {
      if (visit.request.method === 'POST')
        return this.parking.park(visit, `${realm.url}/continue`, asked);

      const demands = this.demandsOf(arrived);
      const facts = { request: { ...asked, demands }, hinted: await this.homes.hintedBy(arrived) };
      const signIn = { ...arrived, login: { ...arrived.login, ...facts } };
      const { session, weak } = await this.sessionStep.find(signIn);
      if (session) return this.finish(signIn, session);

      const home = await this.homes.find(signIn, weak);
      noteHome(home);
      const needsPage = !home || home.source === LOCAL;
      if (needsPage && demands.passive) throw new Refusal('login_required', 'no session will do');
      if (home?.source === LOCAL) this.firstFactor.offered(signIn);
      const login = await this.logins.open(visit, facts);
      return needsPage ? redirect(loginUrl(realm, login)) : this.sendTo({ ...signIn, login }, home);
    });
  }

  /** Begins with a first factor that the user has just shown on another page of the realm. */
  beginAs(visit: Visit, asked: SignInRequest, identity: Identity): Promise<Answer> {
    return this.firstStep(visit, asked, async (arrived) => {
      const demands = this.demandsOf(arrived);
      const login = await this.logins.open(visit, { request: { ...asked, demands } });
      return this.signedIn({ ...arrived, login }, { identity });
    });
  }

  /** Shows a login's next step. Reloading it, or coming back to it, is always safe. */
  resume(visit: Visit, login: Login): Promise<Answer> {
    return this.step(visit, login, async (signIn) => {
      // The user may have signed in meanwhile, in another tab.
      const { session, weak } = await this.sessionStep.find(signIn);
      if (session) return this.finish(signIn, session);

      const halfway = await this.secondFactor.halfway(signIn, weak);
      if (halfway) return this.secondFactor.page(signIn, halfway);

      const home = await this.homes.find(signIn, weak);
      return home ? this.sendTo(signIn, home) : this.homes.chooser(signIn);
    });
  }

  /** The user wants to sign in another way. */
  chooseAgain(visit: Visit, login: Login): Promise<Answer> {
    return this.step(visit, login, async (signIn) => {
      const home = await this.homes.find(signIn, undefined, true);
      return home ? this.sendTo(signIn, home) : this.homes.fullChooser(signIn);
    });
  }

  /** The user has answered the chooser. */
  choose(visit: Visit, login: Login, choice: Choice): Promise<Answer> {
    const request = { ...login.request, loginHint: choice.address ?? login.request.loginHint };
    return this.step(visit, { ...login, request }, async (signIn) => {
      const home = await this.homes.chosen(signIn, choice);
      if (!home) return this.homes.chooser(signIn, choice.address ?? '');
      if (home.source !== LOCAL) return this.sendTo(signIn, home);
      await this.logins.noteGuess(visit, login, !choice.source);
      return redirect(localFormUrl(visit.realm, login, choice.address));
    });
  }

  /** The user has sent the form of a first credential. */
  showFirst(visit: Visit, login: Login, credential: Credential, form: Parameters): Promise<Answer> {
    return this.step(visit, login, async (signIn) => {
      await this.homes.checkOpen(signIn, LOCAL);
      const address = form.get('username')?.trim();
      // The password is then a trusted IdP's, which no directory here may see.
      if (await this.homes.correctsGuess(signIn, address))
        return this.choose(visit, login, { address });
      return this.signedIn(signIn, await this.firstFactor.check(signIn, credential, form));
    });
  }

  /** The user has sent the form of a second credential. */
  showSecond(visit: Visit, login: Login, second: Credential, form: Parameters): Promise<Answer> {
    return this.fromHalfway(visit, login, async (signIn, halfway) =>
      this.signedIn(signIn, await this.secondFactor.check(signIn, halfway, second, form)),
    );
  }

  /** The user has sent the form that sets one up. She sees her recovery codes before she goes on. */
  setUpSecond(visit: Visit, login: Login, second: Credential, form: Parameters): Promise<Answer> {
    return this.fromHalfway(visit, login, async (signIn, halfway) => {
      const made = await this.secondFactor.setUp(signIn, halfway, second, form);
      if (made instanceof Answer) return made;
      return this.signedIn(signIn, made.proof, (_signIn, session) =>
        this.secondFactor.handOut(signIn, session, made.recoveryCodes),
      );
    });
  }

  /** The user is back from a trusted IdP. */
  async returnFrom(visit: Visit, idp: TrustedIdp, reply: Parameters): Promise<Answer> {
    const { login, trip } = await this.trips.end(visit, idp, reply);
    return this.step(visit, login, async (signIn) => {
      // An IdP's code works once, so after an outage the reply is not read again.
      if (!trip.isCutShort)
        return this.signedIn(signIn, await this.trips.outcome(signIn, idp, reply, trip));
      const { session } = await this.sessionStep.find(signIn);
      if (session) return this.finish(signIn, session);
      return this.trips.start(signIn, { source: idp.id, reason: trip.chosen ? 'chosen' : 'hint' });
    });
  }

  /** The user has agreed on the consent page. */
  agree(visit: Visit, login: Login): Promise<Answer> {
    return this.step(visit, login, async (signIn) => {
      const session = await this.sessions.current(visit);
      if (!signIn.application || !session || !this.consent.wasAskedOf(login, session))
        return redirect(loginUrl(visit.realm, login));
      const release = await this.release(signIn, signIn.application, session);
      await this.consent.give(signIn, release);
      return this.deliver(signIn, session, release);
    });
  }

  cancel(visit: Visit, login: Login): Promise<Answer> {
    return this.step(visit, login, async () => {
      await this.logins.close(visit, login);
      throw new Refusal('login_cancelled', 'the user cancelled');
    });
  }

  private firstStep(
    visit: Visit,
    asked: SignInRequest,
    act: (arrived: SignIn<Asking>) => Promise<Answer>,
  ): Promise<Answer> {
    noteRequest(asked);
    this.bookmarks.draft(visit, asked);
    return this.step(visit, { request: asked, startedAt: Date.now() }, act);
  }

  private demandsOf({ visit: { realm }, login, application }: SignIn<Asking>): Demands {
    return withLevel(realm, application, login.request.demands, this.secondFactor.offered(realm));
  }

  private fromHalfway(
    visit: Visit,
    login: Login,
    act: (signIn: SignIn, halfway: SignedIn) => Promise<Answer>,
  ): Promise<Answer> {
    return this.step(visit, login, async (signIn) => {
      const { session, weak } = await this.sessionStep.find(signIn);
      if (session) return this.finish(signIn, session);
      const halfway = await this.secondFactor.halfway(signIn, weak);
      return halfway ? act(signIn, halfway) : redirect(loginUrl(visit.realm, login));
    });
  }

  private async sendTo(signIn: SignIn, home: Home): Promise<Answer> {
    await this.homes.settle(signIn, home);
    if (home.source !== LOCAL) return this.trips.start(signIn, home);
    return this.signedIn(signIn, await this.firstFactor.begin(signIn));
  }

  /** The user has proved who they are, here or at a trusted IdP; or else they get a page to do so. */
  private async signedIn(
    signIn: SignIn,
    proof: SignedIn | Answer,
    next = this.finish.bind(this),
  ): Promise<Answer> {
    if (proof instanceof Answer) return proof;
    const { visit, login } = signIn;
    const { identity } = proof;
    noteSignedIn(identity);
    await this.homes.checkOpen(signIn, identity.source);
    if (await this.secondFactor.isMissing(signIn, identity))
      return this.secondFactor.ask(signIn, identity);
    checkStrength(login.request.demands, identity.authentication);

    const progress = await this.logins.close(visit, login);
    if (!signIn.application) noteSessionOnly();
    const session = await this.sessionStep.start(visit, proof);
    progress.metBy = session.secretDigest;
    const { request, hinted, startedAt } = login;
    return next({ ...signIn, login: { request, hinted, startedAt } }, session);
  }

  /** The session will do. What is left is the outgoing gate, and the user's consent. */
  private async finish(signIn: SignIn<Asking>, session: Session): Promise<Answer> {
    const release = signIn.application && (await this.release(signIn, signIn.application, session));
    if (release && (await this.consent.isMissing(signIn, release)))
      return this.consent.ask(signIn, session, release);
    return this.deliver(signIn, session, release);
  }

  private async release(
    { visit, login }: SignIn<Asking>,
    application: Application,
    { identity }: Session,
  ): Promise<Release> {
    const whole = await this.gate.release(visit.realm, application, inBrowser(identity));
    return whole.within(login.request.wantedClaims);
  }

  private async deliver(
    { visit, login }: SignIn<Asking>,
    session: Session,
    release?: Release,
  ): Promise<Answer> {
    if (isPending(login)) await this.logins.close(visit, login);
    const answer = release
      ? await this.replies.deliver(login.request, release, session)
      : redirect(visit.realm.url + (login.request.returnPath ?? '/'));
    await this.bookmarks.markAnswered(visit);
    return answer;
  }

  private async step<State extends Asking>(
    visit: Visit,
    login: State,
    act: (signIn: SignIn<State>) => Promise<Answer>,
  ): Promise<Answer> {
    noteWishes(visit.request, login.request.languages);
    const application = await this.replies.applicationOf(visit.realm, login.request);
    const signIn = { visit, login, application };
    return this.replies.orRefusal(signIn, () => this.stepUp.ifRuleDemands(signIn, act(signIn)));
  }
}
