import { Controller, Get, Post } from '@nestjs/common';
import type { Answer } from '../../http/answer.js';
import { formOf, queryOf } from '../../http/parameters.js';
import { Keyring } from '../../keys/keyring.js';
import { Peers } from '../../metadata/peers.js';
import { findApplication } from '../../realms/find-application.js';
import { CurrentVisit, IN_REALM, type Visit } from '../../realms/visit.js';
import { SignInFlow } from '../../sign-in/flow.js';
import { readAuthnRequest } from './authn-request.js';
import { idpMetadata } from './metadata.js';
import { issuerOf, type Received, receiveMessage } from './receive.js';
import type { SamlApplication } from './settings.js';
import { LogoutReceiver } from './sign-out/logout-receiver.js';

@Controller(`${IN_REALM}/saml`)
export class SamlController {
  constructor(
    private readonly flow: SignInFlow,
    private readonly logouts: LogoutReceiver,
    private readonly peers: Peers,
    private readonly keyring: Keyring,
  ) {}

  @Get()
  async redirected(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.act(visit, await receiveMessage('GET', queryOf(visit.request)));
  }

  @Post()
  async posted(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.act(visit, await receiveMessage('POST', await formOf(visit.request)));
  }

  @Get('metadata')
  async metadata(@CurrentVisit() { realm }: Visit): Promise<Answer> {
    return idpMetadata(realm, await this.keyring.of(realm));
  }

  private async act(visit: Visit, message: Received): Promise<Answer> {
    const { realm } = visit;
    const application = await findApplication<SamlApplication>(
      this.peers,
      realm,
      'saml',
      issuerOf(message.document.root),
    );
    if (message.document.root.is('samlp:LogoutRequest', 'samlp:LogoutResponse')) {
      const party = { kind: 'application', id: application.id } as const;
      return this.logouts.receive(
        visit,
        { party, settings: application, destination: `${realm.url}/saml` },
        message,
      );
    }
    const peer = await this.peers.describe(realm, application);
    const request = await readAuthnRequest(realm, message, {
      application,
      peer,
      trust: this.peers.trust(realm, application),
    });
    // The POST binding's address may carry the hint.
    return this.flow.begin(visit, {
      ...request,
      homeRealm: request.homeRealm ?? queryOf(visit.request).get('whr'),
    });
  }
}
