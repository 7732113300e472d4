import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import { MFA } from '../claims/methods.js';
import { isDemandOfRule } from '../sts/rules/rule-pipeline.js';
import { withLevel } from './demands.js';
import { Homes } from './homes.js';
import { type Asking, Logins, type SignIn } from './logins.js';
import { SecondFactorStep } from './second-factor.js';

/** A rule can demand a second factor only once the user is known. The sign-in then goes on with that demand. */
@Injectable()
export class RuleStepUp {
  constructor(
    private readonly logins: Logins,
    private readonly homes: Homes,
    private readonly secondFactor: SecondFactorStep,
  ) {}

  async ifRuleDemands(signIn: SignIn<Asking>, step: Promise<Answer>): Promise<Answer> {
    try {
      return await step;
    } catch (error) {
      const { visit, login, application } = signIn;
      if (!isDemandOfRule(error) || !application) throw error;
      if (login.request.demands.passive) throw new Refusal('login_required', error.detail);

      const { realm } = visit;
      const offered = this.secondFactor.offered(realm);
      const raised = withLevel(
        realm,
        { ...application, minimumMethod: MFA },
        login.request.demands,
        offered,
      );
      // What she has shown since the request came is still fresh for it.
      const maxAge =
        raised.maxAge === undefined ? undefined : raised.maxAge + Date.now() - login.startedAt;
      const request = { ...login.request, demands: { ...raised, maxAge }, chooseAgain: false };
      const hinted = await this.homes.hintedBy(signIn);
      return this.logins.reopen(visit, { request, hinted, startedAt: login.startedAt }, {});
    }
  }
}
