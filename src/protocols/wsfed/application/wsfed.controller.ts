import { Controller, Get, Post } from '@nestjs/common';
import { mismatch } from '../../../base/errors/refusal.js';
import type { Answer } from '../../../base/http/answer.js';
import { BusyRoute } from '../../../base/http/busy-route.js';
import { formOf, type Parameters, queryOf } from '../../../base/http/parameters.js';
import { LOCAL } from '../../../claims/identity.js';
import { CERTIFICATE, KERBEROS } from '../../../claims/methods.js';
import { Descriptions } from '../../../metadata/descriptions.js';
import { Peers } from '../../../peers/peers.js';
import type { Realm } from '../../../realms/realm.js';
import { CurrentVisit, IN_REALM, type Visit } from '../../../realms/visit.js';
import { asMeant, onlyBy } from '../../../sign-in/demands.js';
import { SignInFlow } from '../../../sign-in/flow.js';
import { IdpReplies } from '../../../sign-in/idp-replies.js';
import { SignOutFlow } from '../../../sign-out/flow.js';
import { isInCrossSiteFrame } from '../../../sign-out/framing.js';
import { actionOf, CLEAN_UP, SIGN_IN, SIGN_OUT } from '../actions.js';
import type { WsFedApplication } from '../settings.js';
import { readSignInRequest } from './sign-in-request.js';
import { RETURN_PARAMETER, WsFedApplicationSignOut } from './sign-out.js';

/** Fediz has an address for each method, and applications may have been pointed at one. */
const PATHS = ['federation', 'federation/up', 'federation/krb', 'federation/clientcert'];

function methodOfPath(path: string): string | undefined {
  if (/\/krb\/?$/i.test(path)) return KERBEROS;
  return /\/clientcert\/?$/i.test(path) ? CERTIFICATE : undefined;
}

@Controller(IN_REALM)
export class WsFedController {
  constructor(
    private readonly flow: SignInFlow,
    private readonly signOutFlow: SignOutFlow,
    private readonly signOut: WsFedApplicationSignOut,
    private readonly descriptions: Descriptions,
    private readonly replies: IdpReplies,
    private readonly peers: Peers,
  ) {}

  @Get(PATHS)
  @BusyRoute
  redirected(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.act(visit, queryOf(visit.request));
  }

  @Post(PATHS)
  @BusyRoute
  async posted(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.act(visit, await formOf(visit.request));
  }

  private async act(visit: Visit, parameters: Parameters): Promise<Answer> {
    const { realm } = visit;
    const state = parameters.get(RETURN_PARAMETER);
    // An application sends the browser back even if it came without the cookie to be removed.
    if (state)
      return this.signOutFlow.returned(visit, { state, isConfirmed: !isInCrossSiteFrame(visit) });
    const action = actionOf(parameters);
    if (!action || parameters.asSent('wresult'))
      return this.replies.atSharedAddress(visit, parameters, action ? 'wtrealm' : 'wa');
    if (action === SIGN_OUT || action === CLEAN_UP) return this.signOut.receive(visit, parameters);
    if (action !== SIGN_IN) throw mismatch('request_invalid', 'wa', SIGN_IN, action);
    const application = await this.peers.requester<WsFedApplication>(
      realm,
      'wsfed',
      parameters.require('wtrealm'),
    );
    const peer = await this.descriptions.describe(realm, application);
    const request = readSignInRequest(realm, parameters, application, peer);
    const method = request.application?.reply.wantsKey ? CERTIFICATE : undefined;
    const asked = asMeant(application, request.demands);
    const demands = onlyBy(onlyBy(asked, method), methodOfPath(visit.request.path));
    const homeRealm = await this.homeRealmOf(realm, application, parameters.get('whr'));
    return this.flow.begin(visit, { ...request, demands, homeRealm });
  }

  private async homeRealmOf(
    realm: Realm,
    { knownAs }: WsFedApplication,
    whr: string | undefined,
  ): Promise<string | undefined> {
    if (whr === undefined) return undefined;
    if (whr === knownAs) return LOCAL;
    return (await this.peers.trustedIdps.find(realm, 'alias', whr))?.id ?? whr;
  }
}
