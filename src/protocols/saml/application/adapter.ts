import { Injectable } from '@nestjs/common';
import type { Refusal } from '../../../base/errors/refusal.js';
import type { Answer } from '../../../base/http/answer.js';
import type { Parameters } from '../../../base/http/parameters.js';
import { type Content, newXmlId } from '../../../base/xml/builder.js';
import { MICROSOFT_MFA } from '../../../claims/methods.js';
import { Keyring } from '../../../keys/keyring.js';
import { Descriptions, replyEndpoint } from '../../../metadata/descriptions.js';
import { displayName } from '../../../peers/peer.js';
import { audienceFor } from '../../../realms/identifiers.js';
import type { Realm } from '../../../realms/realm.js';
import { type Session, sessionIndex } from '../../../sessions/session.js';
import type { ApplicationAdapter, Delivery } from '../../../sign-in/adapters.js';
import { framersOf } from '../../../sign-in/framing.js';
import type { Release } from '../../../sts/outgoing-gate.js';
import { TokenService } from '../../../sts/token-service.js';
import { idpMetadata } from '../metadata.js';
import { nameAsMemo, nameFor } from '../name-id.js';
import { send } from '../send.js';
import type { SamlApplication } from '../settings.js';
import { status, statusFor } from '../status.js';
import { assertionTerms } from './assertion-settings.js';
import type { SamlReply } from './authn-request.js';

@Injectable()
export class SamlApplicationAdapter implements ApplicationAdapter<SamlApplication, SamlReply> {
  readonly protocol = 'saml';

  constructor(
    private readonly descriptions: Descriptions,
    private readonly tokens: TokenService,
    private readonly keyring: Keyring,
  ) {}

  async deliver(
    release: Release<SamlApplication>,
    reply: SamlReply,
    session: Session,
  ): Promise<Delivery> {
    const { realm, application } = release;
    const { entityId } = await this.descriptions.describe(realm, application);
    const audience = audienceFor(realm, application, entityId, reply.identifier);
    const keys = await this.keyring.of(realm);
    const subject = nameFor(release, { ...reply, keys, entityId, sessionId: session.id });
    const { content: assertion } = await this.tokens.issue(release, 'saml2.0', {
      ...assertionTerms(application, audience, release.identity.authentication),
      subject,
      sessionId: session.id,
      askedMethods:
        application.mfaName === 'microsoft'
          ? [MICROSOFT_MFA, ...(reply.askedMethods ?? [])]
          : reply.askedMethods,
      recipient: reply.url,
      inResponseTo: reply.requestId,
      sessionIndex: sessionIndex(session, application.id),
      leaveUnsigned: application.sign === 'response',
    });
    const isSigned = application.sign !== 'assertion';
    const answer = await this.respond(
      realm,
      application,
      reply,
      [status('Success'), assertion],
      isSigned,
      release.parts.issuer,
    );
    return { answer, memo: nameAsMemo(subject) };
  }

  refuse(
    realm: Realm,
    application: SamlApplication,
    reply: SamlReply,
    refusal: Refusal,
  ): Promise<Answer> {
    return this.respond(realm, application, reply, statusFor(refusal), true);
  }

  async replyUrl(realm: Realm, application: SamlApplication): Promise<string> {
    return replyEndpoint(await this.descriptions.describe(realm, application), {}).url;
  }

  async launch(
    realm: Realm,
    application: SamlApplication,
    link: Parameters,
  ): Promise<{ reply: SamlReply }> {
    const linked = application.relayStateFromLink ? link.get('RelayState') : undefined;
    const relayState = linked ?? application.relayState;
    return { reply: { url: await this.replyUrl(realm, application), relayState } };
  }

  async metadata(realm: Realm): Promise<Answer> {
    return idpMetadata(realm, await this.keyring.of(realm));
  }

  private async respond(
    realm: Realm,
    application: SamlApplication,
    reply: SamlReply,
    content: Content,
    isSigned: boolean,
    issuer = realm.entityId,
  ): Promise<Answer> {
    // Again, for the address may have been withdrawn while the user was signing in.
    const peer = await this.descriptions.describe(realm, application);
    const { url } = replyEndpoint(peer, reply);
    const framers = framersOf(
      application,
      url,
      peer.endpoints.map((one) => one.url),
    );
    const { signing } = await this.keyring.of(realm);
    return send(
      realm,
      displayName(application),
      { url, binding: 'post' },
      {
        name: 'samlp:Response',
        id: newXmlId(),
        issuer,
        attributes: { InResponseTo: reply.requestId },
        content,
        relayState: reply.relayState,
        framers,
        signer: isSigned ? { ...signing, hash: application.signatureHash } : undefined,
      },
    );
  }
}
