import { Injectable } from '@nestjs/common';
import { mismatch } from '../../../base/errors/refusal.js';
import { withQuery } from '../../../base/http/addresses.js';
import { type Answer, redirect } from '../../../base/http/answer.js';
import type { Parameters } from '../../../base/http/parameters.js';
import { Descriptions } from '../../../metadata/descriptions.js';
import { addressesOf } from '../../../peers/file-catalog.js';
import { Peers } from '../../../peers/peers.js';
import { publishedAddress } from '../../../realms/published-addresses.js';
import type { Realm } from '../../../realms/realm.js';
import type { Application } from '../../../realms/schema/application.js';
import type { Visit } from '../../../realms/visit.js';
import type { Memo } from '../../../sessions/memo.js';
import type { Reach, SignOutAdapter } from '../../../sign-out/adapters.js';
import { SignOutFlow } from '../../../sign-out/flow.js';
import { PeerCalls } from '../../../sign-out/peer-calls.js';
import { ANONYMOUS } from '../../../sign-out/sign-out-request.js';
import { CLEAN_UP } from '../actions.js';
import type { WsFedApplication } from '../settings.js';
import { replyAddress } from './reply-address.js';

/** In the address that an application sends the browser back to. */
export const RETURN_PARAMETER = 'signedOut';

/** WS-Federation 1.2, 13.2.4. The reply is an address. */
@Injectable()
export class WsFedApplicationSignOut implements SignOutAdapter<WsFedApplication, string> {
  readonly protocol = 'wsfed';

  constructor(
    private readonly flow: SignOutFlow,
    private readonly descriptions: Descriptions,
    private readonly calls: PeerCalls,
    private readonly peers: Peers,
  ) {}

  async receive(visit: Visit, parameters: Parameters): Promise<Answer> {
    const { realm } = visit;
    const application = await this.flow.ifSound(realm, () => this.senderOf(realm, parameters));
    if (!application) return this.flow.begin(visit, ANONYMOUS);
    return this.flow.begin(visit, {
      from: { kind: 'application', id: application.id },
      reply: await this.flow.ifSound(realm, () => this.replyOf(realm, application, parameters)),
      isProved: !application.confirmSignOut,
    });
  }

  /**
   * Some applications send the browser back to `wreply`, and others, such as ASP.NET Core's, keep
   * it. A clean-up call without cookies changes nothing there, and shows which kind this one is.
   */
  async tell(realm: Realm, application: WsFedApplication, memo: Memo): Promise<Reach> {
    const back = returnUrl(realm, 'trial');
    let canVisit = false;
    await this.calls.succeeds(
      realm,
      application,
      cleanUpUrl(application, memo, back),
      {},
      ({ headers }) => {
        canVisit = headers.get('location') === back;
      },
    );
    return canVisit ? { canVisit } : { frame: cleanUpUrl(application, memo) };
  }

  async visit(
    realm: Realm,
    application: WsFedApplication,
    memo: Memo,
    state: string,
  ): Promise<Answer> {
    return redirect(cleanUpUrl(application, memo, returnUrl(realm, state)));
  }

  async answer(_realm: Realm, _application: WsFedApplication, reply: string): Promise<Answer> {
    return redirect(reply);
  }

  /** WIF sends no `wtrealm`, so the address alone may have to tell the application. */
  private async senderOf(
    realm: Realm,
    parameters: Parameters,
  ): Promise<WsFedApplication | undefined> {
    const name = parameters.get('wtrealm');
    if (name) return this.peers.requester<WsFedApplication>(realm, 'wsfed', name);
    const address = parameters.get('wreply');
    if (!address) return undefined;
    const speaksIt = ({ protocol }: Application): boolean => protocol === this.protocol;
    const owner = await this.peers.applications.find(realm, 'address', address, speaksIt);
    if (owner) return owner as WsFedApplication;
    throw mismatch('reply_url_unregistered', 'address after sign-out', undefined, address);
  }

  private async replyOf(
    realm: Realm,
    application: WsFedApplication,
    parameters: Parameters,
  ): Promise<string | undefined> {
    const address = parameters.get('wreply');
    if (!address || addressesOf(application).includes(address)) return address;
    return replyAddress(application, await this.descriptions.describe(realm, application), address);
  }
}

function returnUrl(realm: Realm, state: string): string {
  return withQuery(publishedAddress(realm, 'wsfed'), { [RETURN_PARAMETER]: state });
}

function cleanUpUrl(
  { logoutUrl }: WsFedApplication,
  { replyUrl = '' }: Memo,
  wreply?: string,
): string {
  return withQuery(logoutUrl ?? replyUrl, { wa: CLEAN_UP, wreply });
}
