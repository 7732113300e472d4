import { Injectable } from '@nestjs/common';
import { type Answer, redirect } from '../../base/http/answer.js';
import { checkCsrf } from '../../base/http/csrf.js';
import { formOf, type Parameters, queryOf } from '../../base/http/parameters.js';
import { MINUTE } from '../../base/text/time.js';
import { LOCAL, RECOVERY } from '../../claims/identity.js';
import type { Occasion } from '../../credentials/credential.js';
import { Credentials } from '../../credentials/credentials.js';
import { type Account, enrolmentsOf } from '../../directory/account.js';
import { Keyring } from '../../keys/keyring.js';
import type { Realm } from '../../realms/realm.js';
import type { Visit } from '../../realms/visit.js';
import type { Session } from '../../sessions/session.js';
import { Sessions } from '../../sessions/sessions.js';
import { isFresh, isStrongEnough, withLevel } from '../../sign-in/demands.js';
import { SignInFlow } from '../../sign-in/flow.js';
import { FRESH_FOR } from '../../sign-in/second-factor.js';
import type { Demands } from '../../sign-in/sign-in-request.js';
import { OutgoingGate } from '../../sts/outgoing-gate.js';
import { ACCOUNT_PATH } from '../account-holders.js';

/** A form that was opened in time leaves time to fill it in. */
const TO_SEND = FRESH_FOR + 10 * MINUTE;

/** Whether the page is shown again because its form came too late. */
export const isAgain = ({ request }: Visit): boolean => queryOf(request).get('again') !== undefined;

/** A local user who has just shown the best proof that she has. */
export interface Proved extends Occasion {
  readonly visit: Visit;
  readonly session: Session;
  readonly account: Account;
  /** For her form. Only a page behind this door has it, so a form that comes was opened in time. */
  readonly csrf: string;
}

/**
 * The door to whatever changes how a user signs in. Anybody who does not pass is signed in again, and
 * comes back to `path`, which the caller has built from nothing that a request could choose freely.
 */
@Injectable()
export class FreshSignIns {
  constructor(
    private readonly sessions: Sessions,
    private readonly gate: OutgoingGate,
    private readonly credentials: Credentials,
    private readonly keyring: Keyring,
    private readonly flow: SignInFlow,
  ) {}

  showing(visit: Visit, path: string, show: (user: Proved) => Promise<Answer>): Promise<Answer> {
    return this.admit(visit, path, FRESH_FOR, show);
  }

  async acting(
    visit: Visit,
    path: string,
    act: (user: Proved, form: Parameters) => Promise<Answer>,
  ): Promise<Answer> {
    const form = await formOf(visit.request);
    const again = redirect(`${visit.realm.url}${path}?again=1`);
    return this.admit(
      visit,
      path,
      TO_SEND,
      (user) => {
        checkCsrf(form, user.csrf);
        return act(user, form);
      },
      again,
    );
  }

  private async admit(
    visit: Visit,
    path: string,
    maxAge: number,
    then: (user: Proved) => Promise<Answer>,
    otherwise?: Answer,
  ): Promise<Answer> {
    const { realm } = visit;
    const returnPath = isAgain(visit) ? `${path}?again=1` : path;
    const signIn = async (demands: Demands, loginHint?: string): Promise<Answer> =>
      otherwise ??
      this.flow.begin(visit, {
        demands,
        loginHint,
        returnPath,
        homeRealm: LOCAL,
        lead: 'security.confirm',
      });

    const session = await this.sessions.current(visit);
    if (!session || !(await this.gate.isInGoodStanding(realm, session.identity)))
      // A form may come with the cookie that its own first sending has replaced.
      return otherwise ? redirect(realm.url + ACCOUNT_PATH) : signIn({ maxAge });
    const { source, authentication } = session.identity;
    if (source !== LOCAL) return redirect(realm.url + ACCOUNT_PATH);
    const account = await this.gate.accountOf(realm, session.identity);
    const demands = { ...this.strongestOf(realm, account), maxAge };
    const inFull = withLevel(realm, undefined, demands, this.credentials.seconds(realm));
    if (!isFresh(demands, authentication, Date.now()) || !isStrongEnough(inFull, authentication))
      return signIn(demands, account.username);
    const keys = await this.keyring.of(realm);
    const csrf = keys.pseudonym('change form', session.id, String(authentication.time));
    // Each change gives the session a new cookie, and so the next form a new nonce.
    return then({ visit, realm, session, account, csrf, nonce: session.secretDigest });
  }

  /** A recovery code stands in for any factor here, or a lost one could never be replaced. */
  private strongestOf(realm: Realm, account: Account): Demands {
    const { methods } = realm;
    const [strongest] = this.credentials
      .seconds(realm)
      .filter(({ factor }) => enrolmentsOf(account, factor).length > 0)
      .map(({ second }) => second.method)
      .toSorted((one, other) => methods.levelOf(other) - methods.levelOf(one));
    return strongest ? { methods: methods.meeting([strongest]), seconds: [RECOVERY] } : {};
  }
}
