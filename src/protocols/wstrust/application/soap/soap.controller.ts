import { Controller, Get, Param, Post } from '@nestjs/common';
import { type Answer, content } from '../../../../base/http/answer.js';
import { Audit } from '../../../../base/log/audit.js';
import { spendingOfRequest } from '../../../../base/store/spending.js';
import type { Markup } from '../../../../base/xml/builder.js';
import { Keyring } from '../../../../keys/keyring.js';
import type { Realm } from '../../../../realms/realm.js';
import { CurrentVisit, IN_REALM, type Visit } from '../../../../realms/visit.js';
import type { TrustVersion } from '../../../../sts/token-response.js';
import { endpointAt, endpointsOf } from './endpoints.js';
import type { Envelope } from './envelope.js';
import { fault } from './fault.js';
import { receive, send, soapOf } from './http-binding.js';
import { answerTransferGet } from './metadata-exchange.js';
import { challenge, negotiates } from './security/windows-transport.js';
import { TrustExchange } from './trust-exchange.js';
import { type Port, writeWsdl } from './wsdl.js';

// MSAL fails on a document that holds any SOAP 1.1 binding.
const mexPorts = (realm: Realm): Port[] =>
  endpointsOf(realm).map((endpoint) => ({ endpoint, soap: 'soap' }));

@Controller(`${IN_REALM}/sts`)
export class SoapController {
  constructor(
    private readonly exchange: TrustExchange,
    private readonly keyring: Keyring,
    private readonly audit: Audit,
  ) {}

  @Get('mex')
  async mex(@CurrentVisit() { realm }: Visit): Promise<Answer> {
    return asDocument(await this.wsdl(realm, mexPorts(realm)));
  }

  @Post('mex')
  transferGet(@CurrentVisit() visit: Visit): Promise<Answer> {
    return this.answer(visit, '1.3', async (envelope) =>
      answerTransferGet(visit, envelope, await this.wsdl(visit.realm, mexPorts(visit.realm))),
    );
  }

  @Get('trust/:version/:name')
  async describe(
    @CurrentVisit() { realm }: Visit,
    @Param('version') version: string,
    @Param('name') name: string,
  ): Promise<Answer> {
    const endpoint = endpointAt(realm, `${version}/${name}`);
    const ports = (['soap', 'soap11'] as const).map((soap) => ({ endpoint, soap }));
    return asDocument(await this.wsdl(realm, ports));
  }

  @Post('trust/:version/:name')
  async trust(
    @CurrentVisit() visit: Visit,
    @Param('version') version: string,
    @Param('name') name: string,
  ): Promise<Answer> {
    const endpoint = endpointAt(visit.realm, `${version}/${name}`);
    if (endpoint.credential === 'ticket' && !negotiates(visit.request)) return challenge();
    return this.answer(visit, endpoint.version, (envelope) =>
      this.exchange.answer(visit, endpoint, envelope),
    );
  }

  private async wsdl(realm: Realm, ports: readonly Port[]): Promise<Markup> {
    return writeWsdl(realm, ports, (await this.keyring.of(realm)).encryption.certificate);
  }

  /** Whatever goes wrong is told as a SOAP fault. */
  private async answer(
    { request, realm, address }: Visit,
    version: TrustVersion,
    respond: (envelope: Envelope) => Promise<Markup>,
  ): Promise<Answer> {
    let envelope: Envelope | undefined;
    try {
      envelope = await receive(request);
      return send(envelope.soap, await respond(envelope));
    } catch (error) {
      const refusal = this.audit.refused(error, { realm: realm.id, address });
      // A fault's HTTP status does not tell an outage from a refusal.
      spendingOfRequest()(refusal.status);
      return fault(
        realm,
        envelope?.soap ?? soapOf(request),
        version,
        refusal,
        envelope?.addressing,
      );
    }
  }
}

const asDocument = ({ xml }: Markup): Answer => content('text/xml; charset=utf-8', xml);
