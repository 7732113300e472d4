import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import type { Parameters } from '../base/http/parameters.js';
import { Audit } from '../base/log/audit.js';
import { noteForLog } from '../base/log/request-context.js';
import { factorsOf, type Identity, LOCAL } from '../claims/identity.js';
import { MFA } from '../claims/methods.js';
import type { Credential } from '../credentials/credential.js';
import { Credentials } from '../credentials/credentials.js';
import { type Account, enrolmentStampOf } from '../directory/account.js';
import type { Realm } from '../realms/realm.js';
import type { Session, SignedIn } from '../sessions/session.js';
import { owesSecondFactor } from '../standing/strength.js';
import { OutgoingGate } from '../sts/outgoing-gate.js';
import { isStrongEnough } from './demands.js';
import { secondFactorPage } from './login-pages.js';
import { Logins, type SignIn } from './logins.js';

/** The step in which a user who has signed in at the realm itself shows one more credential. */
@Injectable()
export class SecondFactorStep {
  constructor(
    private readonly credentials: Credentials,
    private readonly gate: OutgoingGate,
    private readonly logins: Logins,
    private readonly audit: Audit,
  ) {}

  isOffered(realm: Realm): boolean {
    return this.credentials.seconds(realm).length > 0;
  }

  /** Whether this user needs a second factor for this login, and nothing besides. */
  async isMissing({ visit: { realm }, login }: SignIn, identity: Identity): Promise<boolean> {
    const { source, authentication } = identity;
    const [second] = this.credentials.seconds(realm);
    if (!second || source !== LOCAL || factorsOf(authentication).length > 1) return false;
    const { demands } = login.request;
    if (isStrongEnough(demands, authentication))
      return owesSecondFactor(await this.gate.accountOf(realm, identity), identity);
    return isStrongEnough(demands, withFactor(identity, second).authentication);
  }

  /** Goes on in a new login that remembers the first factor. No session comes of that alone. */
  async ask({ visit, login }: SignIn, halfway: Identity): Promise<Answer> {
    await this.setUpBy(visit.realm, halfway);
    return this.logins.reopen(visit, login, { halfway });
  }

  /** The sign-in that a second factor would complete: this login's own, or that of a weak session. */
  async halfway(signIn: SignIn, weak?: Session): Promise<SignedIn | undefined> {
    if (signIn.login.halfway) return { identity: signIn.login.halfway };
    if (!weak || !(await this.isMissing(signIn, weak.identity))) return undefined;
    // A second factor alone does not make a session last longer.
    return { identity: weak.identity, endsAt: weak.expiresAt };
  }

  async page(signIn: SignIn, { identity }: SignedIn, problem?: Refusal): Promise<Answer> {
    const { credentials } = await this.setUpBy(signIn.visit.realm, identity);
    return secondFactorPage(signIn, { credentials, username: identity.subject, problem });
  }

  /** The whole sign-in, if the credential is right; else the page, with what went wrong. */
  async check(
    signIn: SignIn,
    halfway: SignedIn,
    credential: Credential,
    form: Parameters,
  ): Promise<SignedIn | Answer> {
    const { account, credentials } = await this.setUpBy(signIn.visit.realm, halfway.identity);
    if (!credentials.includes(credential)) return this.page(signIn, halfway);
    try {
      const shown = await this.credentials.check(credential, signIn.visit, form, account);
      if (shown?.accountId !== account.id)
        throw new Refusal(
          credential.ifAbsent,
          `the request holds no ${credential.name} of this user`,
        );
      const enrolmentStamps = { [credential.factor]: enrolmentStampOf(account, credential.factor) };
      const identity = { ...withFactor(halfway.identity, credential), enrolmentStamps };
      return { ...halfway, identity };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return this.page(signIn, halfway, this.audit.refused(error));
    }
  }

  /** The second factors that this user has. Refuses if there is none. */
  private async setUpBy(
    realm: Realm,
    identity: Identity,
  ): Promise<{ account: Account; credentials: Credential[] }> {
    noteForLog({ subject: identity.subject });
    const account = await this.gate.accountOf(realm, identity);
    const offered = this.credentials.seconds(realm);
    const credentials = offered.filter(({ second }) => !second.obstacle(account, realm));
    if (credentials.length > 0) return { account, credentials };
    throw (
      offered[0]?.second.obstacle(account, realm) ??
      new Refusal('method_unmet', 'the realm offers no second factor')
    );
  }
}

function withFactor(identity: Identity, { factor }: Credential): Identity {
  const factors = [...factorsOf(identity.authentication), factor];
  return { ...identity, authentication: { method: MFA, factors, time: Date.now() } };
}
