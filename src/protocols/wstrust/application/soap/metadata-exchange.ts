import { Refusal } from '../../../../base/errors/refusal.js';
import { element, type Markup, xmlns } from '../../../../base/xml/builder.js';
import { ns } from '../../../../base/xml/namespaces.js';
import type { Visit } from '../../../../realms/visit.js';
import { checkActions, checkRoute, replyHeaders } from './addressing.js';
import { type Envelope, writeBody, writeEnvelope } from './envelope.js';
import { httpActions } from './http-binding.js';
import { SERVICE_NAMESPACE } from './wsdl.js';

const GET = 'http://schemas.xmlsoap.org/ws/2004/09/transfer/Get';

/** WS-MetadataExchange 1.1, 5.1: the WSDL, in answer to WS-Transfer's Get. */
export function answerTransferGet(
  visit: Visit,
  { soap, addressing, body }: Envelope,
  wsdl: Markup,
): Markup {
  const actions = [addressing.action, ...httpActions(visit.request)];
  if (!actions.includes(GET)) throw new Refusal('action_mismatch', `the action must be ${GET}`);
  checkActions(actions, GET);
  checkRoute(addressing, visit);
  body.allowOnly();
  const section = { Dialect: ns.wsdl, Identifier: SERVICE_NAMESPACE };
  return writeEnvelope(
    soap,
    replyHeaders(addressing, `${GET}Response`),
    writeBody(
      soap,
      element('wsx:Metadata', xmlns('wsx'), element('wsx:MetadataSection', section, wsdl)),
    ),
  );
}
