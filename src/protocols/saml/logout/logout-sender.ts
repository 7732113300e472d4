import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import type { Answer } from '../../../base/http/answer.js';
import { element, newXmlId, xmlns } from '../../../base/xml/builder.js';
import { decodeXml, parseMessage } from '../../../base/xml/parse.js';
import type { Signer } from '../../../base/xml/sign.js';
import { Keyring } from '../../../keys/keyring.js';
import { Descriptions } from '../../../metadata/descriptions.js';
import type { Endpoint } from '../../../metadata/entity.js';
import { displayName } from '../../../peers/peer.js';
import type { Realm } from '../../../realms/realm.js';
import type { Memo } from '../../../sessions/memo.js';
import type { Outcome, Reach, SignOutAdapter } from '../../../sign-out/adapters.js';
import { PeerCalls } from '../../../sign-out/peer-calls.js';
import { nameAt } from '../../../trusted-idps/addresses.js';
import { type Outgoing, redirectUrl, send, writeMessage } from '../send.js';
import type { SamlApplication, SamlIdp } from '../settings.js';
import {
  checkLogoutResponse,
  logoutRequest,
  logoutStatus,
  requestIdFor,
} from './logout-messages.js';
import type { LogoutReply } from './logout-receiver.js';

type Settings = SamlApplication | SamlIdp;

const SOAP_HEADERS = {
  'Content-Type': 'text/xml; charset=utf-8',
  SOAPAction: '"http://www.oasis-open.org/committees/security"',
};

/** Sends logout messages, to applications and trusted IdPs alike. */
@Injectable()
export class LogoutSender<S extends Settings = SamlApplication> implements SignOutAdapter<
  S,
  LogoutReply
> {
  readonly protocol = 'saml';

  constructor(
    private readonly descriptions: Descriptions,
    private readonly keyring: Keyring,
    private readonly calls: PeerCalls,
  ) {}

  async tell(realm: Realm, settings: S, memo: Memo, state: string): Promise<Reach> {
    const { logoutEndpoints } = await this.descriptions.describe(realm, settings);
    const soap = logoutEndpoints.find(({ binding }) => binding === 'soap');
    const front = frontChannel(logoutEndpoints);
    const [isConfirmed, canVisit] = await Promise.all([
      soap && this.bySoap(realm, settings, memo, soap.url),
      front && this.calls.isUp(realm, settings, front.url),
    ]);
    if (isConfirmed || canVisit || !front || front.binding === 'post')
      return { isConfirmed, canVisit };
    // A browser may reach a peer that the broker cannot, as behind a firewall.
    return {
      isConfirmed,
      frame: redirectUrl(front.url, await this.request(realm, settings, memo, state)),
    };
  }

  async addresses(realm: Realm, settings: S): Promise<string[]> {
    const { endpoints, logoutEndpoints } = await this.descriptions.describe(realm, settings);
    return [endpoints[0], frontChannel(logoutEndpoints) ?? []].flat().map(({ url }) => url);
  }

  async visit(realm: Realm, settings: S, memo: Memo, state: string): Promise<Answer> {
    const request = await this.request(realm, settings, memo, state);
    return send(realm, displayName(settings), await this.endpoint(realm, settings), request);
  }

  async answer(
    realm: Realm,
    settings: S,
    { requestId, relayState }: LogoutReply,
    outcome: Outcome,
  ): Promise<Answer> {
    const endpoint = await this.endpoint(realm, settings);
    return send(
      realm,
      displayName(settings),
      { ...endpoint, url: endpoint.responseUrl ?? endpoint.url },
      {
        name: 'samlp:LogoutResponse',
        id: newXmlId(),
        issuer: nameAt(realm, settings),
        attributes: { InResponseTo: requestId },
        content: logoutStatus(outcome),
        relayState,
        signer: await this.signer(realm, settings),
      },
    );
  }

  /** SAML bindings 3.2. The answer comes over our own connection to the registered address. */
  private async bySoap(realm: Realm, settings: S, memo: Memo, url: string): Promise<boolean> {
    const request = logoutRequest(
      nameAt(realm, settings),
      memo,
      newXmlId(),
      await this.signer(realm, settings),
    );
    const { xml: body } = element(
      'soap11:Envelope',
      xmlns('soap11'),
      element('soap11:Body', {}, writeMessage(request, url)),
    );
    return this.calls.succeeds(
      realm,
      settings,
      url,
      { method: 'POST', headers: SOAP_HEADERS, body },
      async (response) => {
        const { root } = await parseMessage(decodeXml(response.body));
        checkLogoutResponse(root.one('soap11:Body').one('samlp:LogoutResponse'), request.id);
      },
    );
  }

  private async request(realm: Realm, settings: S, memo: Memo, state: string): Promise<Outgoing> {
    const signer = await this.signer(realm, settings);
    return {
      ...logoutRequest(nameAt(realm, settings), memo, requestIdFor(state), signer),
      relayState: state,
    };
  }

  private async endpoint(realm: Realm, settings: S): Promise<Endpoint> {
    const endpoint = frontChannel(
      (await this.descriptions.describe(realm, settings)).logoutEndpoints,
    );
    if (!endpoint)
      throw new Refusal(
        'binding_unsupported',
        `${settings.id} has no logout address for the browser`,
      );
    return endpoint;
  }

  private async signer(realm: Realm, settings: Settings): Promise<Signer> {
    const { signing } = await this.keyring.of(realm);
    return { ...signing, hash: 'signatureHash' in settings ? settings.signatureHash : undefined };
  }
}

/** By Redirect where possible, since that brings the peer its SameSite=Lax cookies. */
function frontChannel(endpoints: readonly Endpoint[]): Endpoint | undefined {
  return (
    endpoints.find(({ binding = 'redirect' }) => binding === 'redirect') ??
    endpoints.find(({ binding }) => binding === 'post')
  );
}
