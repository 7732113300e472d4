import { Injectable } from '@nestjs/common';
import { mismatch, Refusal } from '../../../base/errors/refusal.js';
import type { Answer } from '../../../base/http/answer.js';
import { Audit } from '../../../base/log/audit.js';
import { SingleUse } from '../../../base/store/single-use.js';
import { Store } from '../../../base/store/store.js';
import { formatInstant, MINUTE } from '../../../base/text/time.js';
import type { Element } from '../../../base/xml/element.js';
import { decryptXml, readCiphertext } from '../../../base/xml/encryption.js';
import { Keyring } from '../../../keys/keyring.js';
import { Descriptions } from '../../../metadata/descriptions.js';
import type { Peer } from '../../../peers/peer.js';
import { Peers } from '../../../peers/peers.js';
import { identifierMeant } from '../../../realms/identifiers.js';
import type { Realm } from '../../../realms/realm.js';
import type { Visit } from '../../../realms/visit.js';
import type { Party } from '../../../sessions/parts.js';
import { isAtReplyPath } from '../../../sign-in/idp-replies.js';
import { SignOutFlow } from '../../../sign-out/flow.js';
import { Outages } from '../../../sign-out/outages.js';
import { ANONYMOUS } from '../../../sign-out/sign-out-request.js';
import { checkEnvelope, issuerOf, type Received, signedContent } from '../receive.js';
import type { SamlApplication, SamlIdp } from '../settings.js';
import { countsAsUnsigned } from '../unknown-signer.js';
import { checkLogoutResponse, sessionNamedBy } from './logout-messages.js';

/** A signed request is good for this long on either side of its time. */
const LIFETIME = 10 * MINUTE;

export interface LogoutReply {
  readonly requestId: string;
  readonly relayState?: string;
}

export interface Sender {
  readonly party: Party;
  readonly settings: SamlApplication | SamlIdp;
  /** Our address that it must have sent to. */
  readonly destination: string;
}

/** Takes logout messages, from applications and trusted IdPs alike. */
@Injectable()
export class LogoutReceiver {
  private readonly used: SingleUse;

  constructor(
    private readonly flow: SignOutFlow,
    private readonly descriptions: Descriptions,
    private readonly keyring: Keyring,
    private readonly peers: Peers,
    private readonly outages: Outages,
    private readonly audit: Audit,
    store: Store,
  ) {
    this.used = new SingleUse(store, {
      name: 'used-sign-out',
      isVital: true,
      ifUsed: 'token_replayed',
      ifForgotten: 'request_expired',
    });
  }

  /** At the applications' endpoint, where AD FS's partners send theirs too. */
  async atSharedAddress(visit: Visit, destination: string, message: Received): Promise<Answer> {
    const idp = visit.realm.addresses && (await this.partnerBehind(visit, message));
    if (!idp) return this.fromApplication(visit, destination, message);
    const sender = { party: { kind: 'idp', id: idp.id }, settings: idp, destination } as const;
    return this.outages.orUnfinished(visit.realm, () => this.receive(visit, sender, message));
  }

  /** The trusted IdP that replies at this address under the message's name, unless an application has it too. */
  private async partnerBehind(visit: Visit, { document }: Received): Promise<SamlIdp | undefined> {
    const { applications, trustedIdps } = this.peers;
    const name = document.root.optional('saml:Issuer')?.text.trim() ?? '';
    const speaksIt = ({ protocol }: Peer): boolean => protocol === 'saml';
    const idp = await trustedIdps.find(
      visit.realm,
      'entityId',
      name,
      (one) => speaksIt(one) && isAtReplyPath(visit, one),
    );
    if (!idp || (await applications.find(visit.realm, 'entityId', name, speaksIt)))
      return undefined;
    return idp as SamlIdp;
  }

  /** A request from an application that the realm does not know can only have the user asked. */
  private fromApplication(visit: Visit, destination: string, message: Received): Promise<Answer> {
    const { realm } = visit;
    const find = (): Promise<SamlApplication> =>
      this.peers.requester(realm, 'saml', issuerOf(message.document.root));
    return this.outages.orUnfinished(realm, async () => {
      const settings = await (message.field === 'SAMLRequest'
        ? this.flow.ifSound(realm, find)
        : find());
      if (!settings) return this.flow.begin(visit, ANONYMOUS);
      const party = { kind: 'application', id: settings.id } as const;
      return this.receive(visit, { party, settings, destination }, message);
    });
  }

  receive(visit: Visit, sender: Sender, message: Received): Promise<Answer> {
    return message.field === 'SAMLRequest'
      ? this.request(visit, sender, message)
      : this.response(visit, sender, message);
  }

  private async request(visit: Visit, sender: Sender, message: Received): Promise<Answer> {
    const { realm } = visit;
    const { content: request, isSigned } = await this.authenticated(realm, sender, message);
    if (!request.is('samlp:LogoutRequest')) throw request.malformed('is not a LogoutRequest');
    const requestId = request.required('ID');
    const names = sessionNamedBy(request, await this.nameIn(realm, request, isSigned));
    // One that cannot be marked as used proves nothing, and so the user is asked.
    const use = isSigned && (await this.outages.tolerate(realm, () => this.spend(realm, request)));

    const { logoutEndpoints } = await this.descriptions.describe(realm, sender.settings);
    const canAnswer = logoutEndpoints.some(({ binding }) => binding !== 'soap');
    const relayState = await this.flow.ifSound(realm, () => message.parameters.get('RelayState'));
    const reply: LogoutReply = { requestId, relayState };
    return this.flow.begin(visit, {
      from: sender.party,
      reply: canAnswer ? reply : undefined,
      names,
      isProved: use === 'first',
      senderIsDone: use !== 'again',
    });
  }

  /**
   * One that comes again proves nothing, or it could end a later session of the same user. It is not
   * turned away, for a double click sends it twice, and the browser shows only the second answer.
   */
  private async spend(realm: Realm, request: Element): Promise<'first' | 'again'> {
    const madeAt = request.requiredInstant('IssueInstant');
    if (Math.abs(Date.now() - madeAt) > LIFETIME)
      throw new Refusal('request_expired', `the request was made at ${formatInstant(madeAt)}`);
    const id = `${issuerOf(request)} ${request.required('ID')}`;
    try {
      await this.used.spend(realm, {
        id,
        what: `the request ${id}`,
        madeAt,
        goodFor: 2 * LIFETIME,
      });
      return 'first';
    } catch (error) {
      if (!(error instanceof Refusal) || error.code !== 'token_replayed') throw error;
      this.audit.refused(error, { realm: realm.id });
      return 'again';
    }
  }

  /** A bad response must not strand the user, for other applications are still to be told. */
  private async response(visit: Visit, sender: Sender, message: Received): Promise<Answer> {
    const requestId = message.document.root.attribute('InResponseTo') ?? '';
    const back = { party: sender.party, state: requestId.slice(1) };
    try {
      checkLogoutResponse(
        (await this.authenticated(visit.realm, sender, message)).content,
        requestId,
      );
    } catch (error) {
      this.audit.refused(error, { realm: visit.realm.id, peer: sender.party.id });
      return this.flow.returned(visit, { ...back, isConfirmed: false });
    }
    return this.flow.returned(visit, { ...back, isConfirmed: true });
  }

  private async authenticated(
    realm: Realm,
    { party, settings, destination }: Sender,
    message: Received,
  ): Promise<{ content: Element; isSigned: boolean }> {
    const peer = await this.descriptions.describe(realm, settings);
    const { entityId, signedRequests } = peer;
    const covered = countsAsUnsigned(settings, peer)
      ? undefined
      : await signedContent(message, this.descriptions.trust(realm, settings));
    // A response needs no signature: only this peer has learnt the id that it answers.
    const mustSign =
      'requireSignedRequests' in settings ? settings.requireSignedRequests || signedRequests : true;
    if (!covered && mustSign && message.field === 'SAMLRequest')
      throw new Refusal('signature_missing', `${party.id} must sign its requests`);
    const content = covered ?? message.document.root;
    if (
      party.kind === 'idp'
        ? issuerOf(content) !== entityId
        : !identifierMeant(realm, settings, entityId, issuerOf(content))
    )
      throw mismatch('issuer_mismatch', 'issuer', entityId, issuerOf(content));
    checkEnvelope(content, destination, covered !== undefined);
    return { content, isSigned: covered !== undefined };
  }

  /** Only a signed request is decrypted, so a stranger learns nothing from how that fails. */
  private async nameIn(realm: Realm, request: Element, isSigned: boolean): Promise<Element> {
    const encrypted = isSigned ? request.optional('saml:EncryptedID') : undefined;
    if (!encrypted) return request.one('saml:NameID');
    const { decryptionKeys } = await this.keyring.of(realm);
    return (await decryptXml(readCiphertext(request, encrypted), decryptionKeys)).root.one(
      'saml:NameID',
    );
  }
}
