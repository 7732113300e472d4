import { Injectable } from '@nestjs/common';
import { mismatch, Refusal } from '../../../base/errors/refusal.js';
import type { Answer } from '../../../base/http/answer.js';
import type { Parameters } from '../../../base/http/parameters.js';
import { element, newXmlId } from '../../../base/xml/builder.js';
import type { Element } from '../../../base/xml/element.js';
import type { Document } from '../../../base/xml/parse.js';
import { isSigned, type Trust } from '../../../base/xml/verify.js';
import { Keyring } from '../../../keys/keyring.js';
import { Descriptions } from '../../../metadata/descriptions.js';
import { BINDINGS } from '../../../metadata/entity.js';
import { methodAt } from '../../../peers/method-names.js';
import { displayName } from '../../../peers/peer.js';
import type { Realm } from '../../../realms/realm.js';
import { indexesAsMemo } from '../../../sessions/memo.js';
import type { TrustedIdpAdapter, UpstreamRequest, Vouched } from '../../../sign-in/adapters.js';
import type { VerifiedStatement } from '../../../sts/incoming-gate.js';
import type { Presentation } from '../../../sts/token-checks.js';
import { NAME_FORMATS } from '../../../sts/token.js';
import { addressFor, nameAt } from '../../../trusted-idps/addresses.js';
import { IdpTokens } from '../../../trusted-idps/idp-tokens.js';
import { applicationMetadata } from '../metadata.js';
import { nameAsMemo } from '../name-id.js';
import { checkEnvelope, receivePosted } from '../receive.js';
import { writeScoping } from '../scoping.js';
import { send } from '../send.js';
import type { SamlIdp } from '../settings.js';
import { checkSuccess } from '../status.js';

interface Pending {
  readonly requestId: string;
}

@Injectable()
export class SamlIdpAdapter implements TrustedIdpAdapter<SamlIdp, Pending> {
  readonly protocol = 'saml';
  readonly conveys = ['passive', 'maxAge'] as const;

  constructor(
    private readonly descriptions: Descriptions,
    private readonly tokens: IdpTokens,
    private readonly keyring: Keyring,
  ) {}

  async start(
    realm: Realm,
    idp: SamlIdp,
    { state, loginHint, demands }: UpstreamRequest,
  ): Promise<{ answer: Answer; pending: Pending }> {
    const { endpoints, signedRequests } = await this.descriptions.describe(realm, idp);
    const endpoint = endpoints.find(({ binding }) => binding === 'redirect') ?? endpoints[0];
    const requestId = newXmlId();
    const methods = demands.methods?.map((method) =>
      element('saml:AuthnContextClassRef', {}, methodAt(realm, idp, method, 'context')),
    );
    const answer = send(realm, displayName(idp), endpoint, {
      name: 'samlp:AuthnRequest',
      id: requestId,
      issuer: nameAt(realm, idp),
      attributes: {
        AssertionConsumerServiceURL: addressFor(realm, idp, 'callback'),
        ProtocolBinding: BINDINGS.post,
        // SAML cannot say "at most this old", so any such demand becomes "now".
        ForceAuthn: demands.maxAge !== undefined || undefined,
        IsPassive: demands.passive || undefined,
      },
      content: [
        idp.nameIdFormat &&
          element('samlp:NameIDPolicy', {
            Format: NAME_FORMATS[idp.nameIdFormat],
            AllowCreate: true,
          }),
        methods && element('samlp:RequestedAuthnContext', { Comparison: 'exact' }, methods),
        idp.sendScoping && demands.proxying && writeScoping(demands.proxying, idp),
      ],
      relayState: state,
      // Entra ID refuses a Subject in the request, and reads this instead.
      hints: { login_hint: loginHint || undefined },
      signer:
        idp.signRequests || signedRequests ? (await this.keyring.of(realm)).signing : undefined,
    });
    return { answer, pending: { requestId } };
  }

  stateOf(reply: Parameters): string | undefined {
    return reply.get('RelayState');
  }

  async unsolicited(realm: Realm, idp: SamlIdp, reply: Parameters): Promise<Vouched> {
    if (!idp.idpInitiated)
      throw new Refusal(
        'unsolicited_refused',
        `the trusted IdP ${idp.id} does not have idpInitiated`,
      );
    return this.finish(realm, idp, reply, {});
  }

  async finish(
    realm: Realm,
    idp: SamlIdp,
    reply: Parameters,
    { requestId }: Partial<Pending>,
  ): Promise<Vouched> {
    const { document } = await receivePosted(reply, 'SAMLResponse');
    const { entityId } = await this.descriptions.describe(realm, idp);
    const recipient = addressFor(realm, idp, 'callback');
    checkResponse(document.root, entityId, recipient, requestId);
    const token = await this.tokens.admit(realm, idp, document, {
      audience: nameAt(realm, idp),
      recipient,
      requestId,
      strictConfirmation: true,
    });
    const { subject, sessionIndexes = [] } = token.says;
    return {
      statement: token.statement,
      memo: { ...(subject && nameAsMemo(subject)), ...indexesAsMemo(sessionIndexes) },
    };
  }

  async presented(
    realm: Realm,
    idp: SamlIdp,
    token: Document | string,
    presentation: Presentation,
  ): Promise<VerifiedStatement> {
    return (await this.tokens.admit(realm, idp, token, presentation)).statement;
  }

  async trust(realm: Realm, idp: SamlIdp): Promise<Trust> {
    return this.descriptions.trust(realm, idp);
  }

  async metadata(realm: Realm, idp: SamlIdp): Promise<Answer> {
    return applicationMetadata(realm, await this.keyring.of(realm), idp);
  }
}

/** The envelope may be unsigned, so it can only ever be a reason to refuse. */
function checkResponse(
  response: Element,
  issuer: string,
  destination: string,
  requestId: string | undefined,
): void {
  if (!response.is('samlp:Response')) throw response.malformed('is not a Response');
  checkEnvelope(response, destination, isSigned(response));
  const named = response.optional('saml:Issuer')?.text.trim() ?? issuer;
  if (named !== issuer) throw mismatch('issuer_mismatch', "the response's issuer", issuer, named);
  const answers = response.attribute('InResponseTo') ?? requestId;
  if (answers !== requestId) throw mismatch('request_id_mismatch', 'request', requestId, answers);
  checkSuccess(response);
}
