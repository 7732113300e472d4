import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import type { Parameters } from '../base/http/parameters.js';
import { Audit } from '../base/log/audit.js';
import { noteForLog } from '../base/log/request-context.js';
import { MINUTE } from '../base/text/time.js';
import { factorsOf, type Identity, LOCAL, RECOVERY } from '../claims/identity.js';
import { isMultiFactor } from '../claims/methods.js';
import type { Credential } from '../credentials/credential.js';
import { Credentials, type Second, type Settable } from '../credentials/credentials.js';
import { FactorChanges } from '../credentials/factor-changes.js';
import { recoveryCodesLeft } from '../credentials/recovery-code/codes.js';
import { formToSetUp, formToShow } from '../credentials/shown-forms.js';
import { type Account, enrolmentsOf } from '../directory/account.js';
import { enrolmentStampOf } from '../directory/enrolments/enrolment.js';
import type { Realm } from '../realms/realm.js';
import type { Session, SignedIn } from '../sessions/session.js';
import { noteGrounds } from '../standing/grounds.js';
import { Standings } from '../standing/standings.js';
import { owesSecondFactor } from '../standing/strength.js';
import { CodeHandOuts } from './code-hand-outs.js';
import { isStrongEnough } from './demands.js';
import { secondFactorPage, setUpPage } from './login-pages.js';
import { Logins, loginUrl, occasionOf, type SignIn } from './logins.js';

/** For this long, a sign-in lets its user change how she signs in. */
export const FRESH_FOR = 5 * MINUTE;

/** A user between her first factor and her second. */
interface Halfway {
  readonly account: Account;
  /** Those that she has, and that would do. */
  readonly usable: readonly Second[];
  /** Those that would do, and that the realm lets users set up. */
  readonly settable: readonly Settable[];
}

/** A sign-in that a new factor has completed. */
export interface NewlyEnrolled {
  readonly proof: SignedIn;
  readonly recoveryCodes: readonly string[];
}

/** The step in which a user who has signed in at the realm itself shows one more credential, or sets one up. */
@Injectable()
export class SecondFactorStep {
  constructor(
    private readonly credentials: Credentials,
    private readonly changes: FactorChanges,
    private readonly standings: Standings,
    private readonly handOuts: CodeHandOuts,
    private readonly logins: Logins,
    private readonly audit: Audit,
  ) {}

  offered(realm: Realm): Second[] {
    return this.credentials.seconds(realm);
  }

  /** Whether this user needs a second factor for this login, and nothing besides. */
  async isMissing(signIn: SignIn, identity: Identity): Promise<boolean> {
    const { realm } = signIn.visit;
    const { source, authentication } = identity;
    if (source !== LOCAL || isMultiFactor(authentication.method)) return false;
    if (this.offered(realm).length === 0) return false;
    if (isStrongEnough(signIn.login.request.demands, authentication))
      return owesSecondFactor(await this.standings.accountOf(realm, identity), identity);
    return this.wouldDo(signIn, identity).length > 0;
  }

  /** Goes on in a new login that remembers the first factor. No session comes of that alone. */
  async ask(signIn: SignIn, halfway: Identity): Promise<Answer> {
    await this.stateOf(signIn, halfway);
    return this.logins.reopen(signIn.visit, signIn.login, { halfway });
  }

  /** The sign-in that a second factor would complete: this login's own, or that of a weak session. */
  async halfway(signIn: SignIn, weak?: Session): Promise<SignedIn | undefined> {
    if (signIn.login.halfway) return { identity: signIn.login.halfway };
    if (!weak || !(await this.isMissing(signIn, weak.identity))) return undefined;
    const { identity, expiresAt } = weak;
    // Whoever finds a browser left open must not be able to put a factor of their own on the account.
    const isStale = identity.authentication.time < signIn.login.startedAt - FRESH_FOR;
    if (isStale && setUpChoices(await this.stateOf(signIn, identity)).length > 0) return undefined;
    // A second factor alone does not make a session last longer.
    return { identity, endsAt: expiresAt };
  }

  async page(
    signIn: SignIn,
    { identity }: SignedIn,
    problem?: Refusal,
    tried?: string,
  ): Promise<Answer> {
    const state = await this.stateOf(signIn, identity);
    const { account, usable } = state;
    const [occasion, page] = [occasionOf(signIn), { username: identity.subject, problem, tried }];
    if (usable.length === 0) {
      const forms = setUpChoices(state).map((one) => formToSetUp(one, occasion, account));
      return setUpPage(signIn, { ...page, forms: await Promise.all(forms) });
    }
    const forms = await Promise.all(usable.map((one) => formToShow(one, occasion, account)));
    const hasOthers =
      recoveryCodesLeft(account) > 0 && !usable.some(({ factor }) => factor === RECOVERY);
    return secondFactorPage(signIn, { ...page, forms }, hasOthers);
  }

  /** The whole sign-in, if the credential is right; else the page, with what went wrong. */
  async check(
    signIn: SignIn,
    halfway: SignedIn,
    credential: Credential,
    form: Parameters,
  ): Promise<SignedIn | Answer> {
    const { account, usable } = await this.stateOf(signIn, halfway.identity);
    const second = usable.find((one) => one === credential);
    if (!second) return this.page(signIn, halfway);
    return this.orPage(signIn, halfway, second, async () => {
      const { nonce } = occasionOf(signIn);
      const shown = await this.credentials.check(second, signIn.visit, nonce, form, account);
      if (shown?.accountId !== account.id)
        throw new Refusal(second.ifAbsent, `the request holds no ${second.name} of this user`);
      return { ...halfway, identity: withFactor(halfway.identity, second, shown.enrolmentStamps) };
    });
  }

  /** The same, for the form that sets a factor up. */
  async setUp(
    signIn: SignIn,
    halfway: SignedIn,
    credential: Credential,
    form: Parameters,
  ): Promise<NewlyEnrolled | Answer> {
    const state = await this.stateOf(signIn, halfway.identity);
    const second = setUpChoices(state).find((one) => one === credential);
    if (!second) return this.page(signIn, halfway);
    return this.orPage(signIn, halfway, second, async () => {
      const { nonce } = occasionOf(signIn);
      const { enrolment, recoveryCodes = [] } = await this.changes.add(
        signIn.visit,
        state.account,
        second.second.setUp,
        nonce,
        form,
      );
      const identity = withFactor(halfway.identity, second, {
        [second.factor]: enrolmentStampOf(enrolment),
      });
      return { proof: { ...halfway, identity }, recoveryCodes };
    });
  }

  /** The page leads on to a new login, which this session has met. */
  async handOut(
    { visit, login: { request, hinted } }: SignIn,
    session: Session,
    codes: readonly string[],
  ): Promise<Answer> {
    const next = await this.logins.open(visit, { request, hinted, metBy: session.secretDigest });
    return this.handOuts.begin(visit.realm, session, codes, loginUrl(visit.realm, next));
  }

  private async orPage<T>(
    signIn: SignIn,
    halfway: SignedIn,
    { name }: Second,
    act: () => Promise<T>,
  ): Promise<T | Answer> {
    try {
      return await act();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return this.page(signIn, halfway, this.audit.refused(error), name);
    }
  }

  private wouldDo({ visit, login }: SignIn, identity: Identity): Second[] {
    return this.offered(visit.realm).filter((one) =>
      isStrongEnough(login.request.demands, withFactor(identity, one).authentication),
    );
  }

  /** Refuses a user who has no factor that would do, and can get none. */
  private async stateOf(signIn: SignIn, identity: Identity): Promise<Halfway> {
    const { realm } = signIn.visit;
    noteForLog({ subject: identity.subject });
    noteGrounds({ identity });
    const account = await this.standings.accountSoFar(realm, identity);
    const wouldDo = this.wouldDo(signIn, identity);
    const usable = wouldDo.filter((one) => has(account, one));
    const settable = this.credentials.settable(realm).filter((one) => wouldDo.includes(one));
    if (usable.length + settable.length > 0) return { account, usable, settable };
    throw (
      wouldDo[0]?.second.lack(account) ??
      new Refusal('method_unmet', 'the realm offers no second factor that would do')
    );
  }
}

const has = (account: Account, { factor }: Credential): boolean =>
  enrolmentsOf(account, factor).length > 0;

/** A first factor alone adds nothing to an account that has a second, or it would get past that one. */
function setUpChoices({ account, settable }: Halfway): readonly Settable[] {
  return account.enrolments.length === 0 ? settable : [];
}

export function withFactor(
  identity: Identity,
  { factor, second: { method } }: Second,
  enrolmentStamps?: Identity['enrolmentStamps'],
): Identity {
  const [first = ''] = factorsOf(identity.authentication);
  const authentication = { method, factors: [first, factor], time: Date.now() };
  return { ...identity, authentication, enrolmentStamps };
}
