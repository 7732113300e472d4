import { Controller, Get, Post } from '@nestjs/common';
import type { Answer } from '../../../base/http/answer.js';
import { BusyRoute } from '../../../base/http/busy-route.js';
import { formOf, type Parameters, queryOf } from '../../../base/http/parameters.js';
import { LOCAL } from '../../../claims/identity.js';
import { Keyring } from '../../../keys/keyring.js';
import { Descriptions } from '../../../metadata/descriptions.js';
import { Peers } from '../../../peers/peers.js';
import type { Realm } from '../../../realms/realm.js';
import { CurrentVisit, IN_REALM, type Visit } from '../../../realms/visit.js';
import { SignInFlow } from '../../../sign-in/flow.js';
import { arrivalAddress, IdpReplies } from '../../../sign-in/idp-replies.js';
import type { Demands } from '../../../sign-in/sign-in-request.js';
import { accepts } from '../../../sts/outgoing-gate.js';
import { LogoutReceiver } from '../logout/logout-receiver.js';
import { idpMetadata } from '../metadata.js';
import { issuerOf, receiveMessage } from '../receive.js';
import type { SamlApplication } from '../settings.js';
import { readAuthnRequest } from './authn-request.js';

/** Fediz's password sign-in is at the second, and applications may have been pointed at it. */
const PATHS = ['', 'up'];

@Controller(`${IN_REALM}/saml`)
export class SamlController {
  constructor(
    private readonly flow: SignInFlow,
    private readonly logouts: LogoutReceiver,
    private readonly descriptions: Descriptions,
    private readonly keyring: Keyring,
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

  @Get('metadata')
  async metadata(@CurrentVisit() { realm }: Visit): Promise<Answer> {
    return idpMetadata(realm, await this.keyring.of(realm));
  }

  private async act(visit: Visit, parameters: Parameters): Promise<Answer> {
    const { realm } = visit;
    const isSaml = parameters.asSent('SAMLRequest') ?? parameters.asSent('SAMLResponse');
    const message = isSaml && (await receiveMessage(visit.request.method, parameters));
    if (
      !message ||
      (message.field === 'SAMLResponse' && message.document.root.is('samlp:Response'))
    )
      return this.replies.atSharedAddress(visit, parameters, 'SAMLRequest');

    const destination = arrivalAddress(visit);
    if (message.document.root.is('samlp:LogoutRequest', 'samlp:LogoutResponse'))
      return this.logouts.atSharedAddress(visit, destination, message);
    const application = await this.peers.requester<SamlApplication>(
      realm,
      'saml',
      issuerOf(message.document.root),
    );
    const peer = await this.descriptions.describe(realm, application);
    const requester = {
      realm,
      application,
      peer,
      destination,
      trust: this.descriptions.trust(realm, application),
    };
    const request = await readAuthnRequest(message, requester);
    const homeRealm =
      request.homeRealm ??
      (await this.listedHome(realm, application, request.demands)) ??
      // The POST binding's address may carry the hint.
      queryOf(visit.request).get('whr');
    return this.flow.begin(visit, { ...request, homeRealm });
  }

  /** The only entry of an IDPList, or else the only one at which the user could sign in from here. */
  private async listedHome(
    realm: Realm,
    application: SamlApplication,
    { proxying }: Demands,
  ): Promise<string | undefined> {
    const { idps = [], count } = proxying ?? {};
    if (idps.length < 2) return idps[0];
    if (count === 0) return undefined;
    const sources = await Promise.all(
      idps.map(async (name) => {
        if (name === realm.entityId) return [LOCAL];
        const idp = await this.peers.trustedIdps.named(realm, name);
        return idp?.enabled ? [idp.id] : [];
      }),
    );
    const [source, another] = new Set(sources.flat().filter((one) => accepts(application, one)));
    return another ? undefined : source;
  }
}
