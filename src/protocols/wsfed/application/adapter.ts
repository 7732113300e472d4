import { Injectable } from '@nestjs/common';
import type { Code } from '../../../base/errors/codes.js';
import { Refusal } from '../../../base/errors/refusal.js';
import type { Answer } from '../../../base/http/answer.js';
import { handOver } from '../../../base/http/pages.js';
import type { Parameters } from '../../../base/http/parameters.js';
import type { Markup } from '../../../base/xml/builder.js';
import { MICROSOFT_MFA } from '../../../claims/methods.js';
import { certificateFromBase64 } from '../../../keys/certificates.js';
import { Keyring } from '../../../keys/keyring.js';
import { Descriptions, replyEndpoint } from '../../../metadata/descriptions.js';
import { displayName } from '../../../peers/peer.js';
import { audienceFor } from '../../../realms/identifiers.js';
import type { Realm } from '../../../realms/realm.js';
import type { Session } from '../../../sessions/session.js';
import type { ApplicationAdapter, Delivery } from '../../../sign-in/adapters.js';
import { framersOf } from '../../../sign-in/framing.js';
import type { Release } from '../../../sts/outgoing-gate.js';
import type { ProofKey } from '../../../sts/proof-key.js';
import { writeTokenResponse } from '../../../sts/token-response.js';
import { TokenService } from '../../../sts/token-service.js';
import { SIGN_IN } from '../actions.js';
import { writeFault } from '../fault.js';
import { idpMetadata } from '../metadata.js';
import type { WsFedApplication } from '../settings.js';
import { replyAddress } from './reply-address.js';
import type { WsFedReply } from './sign-in-request.js';

// Few applications can show a fault, so for other refusals our own page serves the user better.
const SENT_AS_FAULTS: readonly Code[] = ['idp_refused', 'login_cancelled'];

@Injectable()
export class WsFedApplicationAdapter implements ApplicationAdapter<WsFedApplication, WsFedReply> {
  readonly protocol = 'wsfed';

  constructor(
    private readonly descriptions: Descriptions,
    private readonly tokens: TokenService,
    private readonly keyring: Keyring,
  ) {}

  async deliver(
    release: Release<WsFedApplication>,
    reply: WsFedReply,
    session: Session,
  ): Promise<Delivery> {
    const { realm, application } = release;
    const { entityId } = await this.descriptions.describe(realm, application);
    const audience = audienceFor(realm, application, entityId, reply.identifier);
    const key = reply.wantsKey ? certifiedKey(release) : undefined;
    const askedMethods = [
      ...(application.mfaName ? [MICROSOFT_MFA] : []),
      ...(reply.askedMethods ?? []),
    ];
    const terms = { audience, key, askedMethods, sessionId: session.id };
    const token = await this.tokens.issue(release, reply.tokenType ?? application.tokenType, terms);
    const result = writeTokenResponse(token, application.trustVersion, reply.wantsKey);
    return {
      answer: await this.send(realm, application, reply, result),
      memo: { replyUrl: reply.url },
    };
  }

  async refuse(
    realm: Realm,
    application: WsFedApplication,
    reply: WsFedReply,
    refusal: Refusal,
  ): Promise<Answer | undefined> {
    return SENT_AS_FAULTS.includes(refusal.code)
      ? this.send(realm, application, reply, writeFault(refusal))
      : undefined;
  }

  async replyUrl(realm: Realm, application: WsFedApplication): Promise<string> {
    return replyEndpoint(await this.descriptions.describe(realm, application), {}).url;
  }

  async launch(
    realm: Realm,
    application: WsFedApplication,
    link: Parameters,
  ): Promise<{ reply: WsFedReply }> {
    const context = application.relayStateFromLink ? link.get('wctx') : undefined;
    return { reply: { url: await this.replyUrl(realm, application), context, askedMethods: [] } };
  }

  async metadata(realm: Realm): Promise<Answer> {
    return idpMetadata(realm, await this.keyring.of(realm));
  }

  private async send(
    realm: Realm,
    application: WsFedApplication,
    reply: WsFedReply,
    result: Markup,
  ): Promise<Answer> {
    // Again, for the address may have been withdrawn while the user was signing in.
    const peer = await this.descriptions.describe(realm, application);
    const url = replyAddress(application, peer, reply.url);
    const framers = framersOf(
      application,
      url,
      peer.endpoints.map((one) => one.url),
    );
    return handOver(
      realm,
      { label: displayName(application), url, framers },
      { wa: SIGN_IN, wresult: result.xml, wctx: reply.context },
    );
  }
}

function certifiedKey({ identity }: Release): ProofKey {
  if (!identity.certificate)
    throw new Refusal('key_unsupported', 'the user did not sign in here with a certificate');
  const certificate = certificateFromBase64(identity.certificate);
  return { certificate, publicKey: certificate.publicKey };
}
