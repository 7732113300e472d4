import { Controller, Get, Post } from '@nestjs/common';
import { mismatch } from '../../errors/refusal.js';
import type { Answer } from '../../http/answer.js';
import { formOf, type Parameters, queryOf } from '../../http/parameters.js';
import { Peers } from '../../metadata/peers.js';
import { findApplication } from '../../realms/find-application.js';
import { CurrentVisit, IN_REALM, type Visit } from '../../realms/visit.js';
import { SignInFlow } from '../../sign-in/flow.js';
import { IdpReplies } from '../../sign-in/idp-replies.js';
import { SignOutFlow } from '../../sign-out/flow.js';
import type { WsFedApplication } from './settings.js';
import { readSignInRequest, SIGN_IN } from './sign-in-request.js';
import {
  CLEAN_UP,
  RETURN_PARAMETER,
  SIGN_OUT,
  WsFedApplicationSignOut,
} from './sign-out/application-sign-out.js';

/** Fediz's password sign-in is at the second, and applications may have been pointed at it. */
const PATHS = ['federation', 'federation/up'];

@Controller(IN_REALM)
export class WsFedController {
  constructor(
    private readonly flow: SignInFlow,
    private readonly signOutFlow: SignOutFlow,
    private readonly signOut: WsFedApplicationSignOut,
    private readonly peers: Peers,
    private readonly replies: IdpReplies,
  ) {}

  @Get(PATHS)
  redirected(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.act(visit, queryOf(visit.request));
  }

  @Post(PATHS)
  async posted(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.act(visit, await formOf(visit.request));
  }

  private async act(visit: Visit, parameters: Parameters): Promise<Answer> {
    const { realm } = visit;
    const state = parameters.get(RETURN_PARAMETER);
    if (state) return this.signOutFlow.returned(visit, { state, isConfirmed: true });
    const isRequest = parameters.get('wa') && !parameters.asSent('wresult');
    if (!isRequest && this.replies.hasState(realm, parameters))
      return this.replies.atSharedAddress(visit, parameters);
    const action = parameters.require('wa');
    if (action === SIGN_OUT || action === CLEAN_UP) return this.signOut.receive(visit, parameters);
    if (action !== SIGN_IN) throw mismatch('request_invalid', 'wa', SIGN_IN, action);
    const application = await findApplication<WsFedApplication>(
      this.peers,
      realm,
      'wsfed',
      parameters.require('wtrealm'),
    );
    const peer = await this.peers.describe(realm, application);
    return this.flow.begin(visit, readSignInRequest(realm, parameters, application, peer));
  }
}
