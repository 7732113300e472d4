import { Controller, Get, Post } from '@nestjs/common';
import { mismatch } from '../../errors/refusal.js';
import type { Answer } from '../../http/answer.js';
import { formOf, type Parameters, queryOf } from '../../http/parameters.js';
import { Keyring } from '../../keys/keyring.js';
import { Peers } from '../../metadata/peers.js';
import { findApplication } from '../../realms/find-application.js';
import { CurrentVisit, IN_REALM, type Visit } from '../../realms/visit.js';
import { SignInFlow } from '../../sign-in/flow.js';
import { SignOutFlow } from '../../sign-out/flow.js';
import { idpMetadata } from './metadata.js';
import type { WsFedApplication } from './settings.js';
import { readSignInRequest, SIGN_IN } from './sign-in-request.js';
import {
  CLEAN_UP,
  RETURN_PARAMETER,
  SIGN_OUT,
  WsFedApplicationSignOut,
} from './sign-out/application-sign-out.js';

@Controller(IN_REALM)
export class WsFedController {
  constructor(
    private readonly flow: SignInFlow,
    private readonly signOutFlow: SignOutFlow,
    private readonly signOut: WsFedApplicationSignOut,
    private readonly peers: Peers,
    private readonly keyring: Keyring,
  ) {}

  @Get('federation')
  redirected(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.act(visit, queryOf(visit.request));
  }

  @Post('federation')
  async posted(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.act(visit, await formOf(visit.request));
  }

  @Get('FederationMetadata/2007-06/FederationMetadata.xml')
  async metadata(@CurrentVisit() { realm }: Visit): Promise<Answer> {
    return idpMetadata(realm, await this.keyring.of(realm));
  }

  private async act(visit: Visit, parameters: Parameters): Promise<Answer> {
    const { realm } = visit;
    const state = parameters.get(RETURN_PARAMETER);
    if (state) return this.signOutFlow.returned(visit, { state, isConfirmed: true });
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
    return this.flow.begin(visit, readSignInRequest(parameters, application, peer));
  }
}
