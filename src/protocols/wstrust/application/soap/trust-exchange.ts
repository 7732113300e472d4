import { Injectable } from '@nestjs/common';
import { mismatch } from '../../../../base/errors/refusal.js';
import { element, type Markup, xmlns } from '../../../../base/xml/builder.js';
import { Keyring } from '../../../../keys/keyring.js';
import type { Visit } from '../../../../realms/visit.js';
import { readTrustRequest } from '../messages/read-request.js';
import { writeTrustResponse } from '../messages/write-response.js';
import { TrustOperations } from '../trust-operations.js';
import { operationOf } from './actions.js';
import { checkActions, checkRoute } from './addressing.js';
import type { Endpoint } from './endpoints.js';
import { type Envelope, soleChild } from './envelope.js';
import { httpActions } from './http-binding.js';
import { Authenticator } from './security/authenticator.js';
import { plainReply, sealedReply } from './security/reply.js';

/** One request to a WS-Trust endpoint, from its envelope to that of its answer. */
@Injectable()
export class TrustExchange {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly operations: TrustOperations,
    private readonly keyring: Keyring,
  ) {}

  async answer(visit: Visit, endpoint: Endpoint, envelope: Envelope): Promise<Markup> {
    const { realm } = visit;
    const { caller, addressing, document, body, sealFor } = await this.authenticator.admit(
      visit,
      endpoint,
      envelope,
    );
    checkRoute(addressing, visit);
    const request = await readTrustRequest(document, soleChild(body));
    if (request.version !== endpoint.version)
      throw mismatch('request_invalid', 'WS-Trust version', endpoint.version, request.version);
    const operation = operationOf(request.version, request.action);
    checkActions([addressing.action, ...httpActions(visit.request)], operation.requestAction);

    const outcome = await this.operations.perform(visit, caller, request);
    const response = writeTrustResponse(request, outcome);
    const content = operation.isCollection
      ? element('trust:RequestSecurityTokenResponseCollection', xmlns('trust'), response)
      : response;
    const reply = {
      soap: envelope.soap,
      request: addressing,
      action: operation.responseAction,
      content,
    };
    return sealFor
      ? sealedReply(reply, (await this.keyring.of(realm)).signing, sealFor)
      : plainReply(reply);
  }
}
