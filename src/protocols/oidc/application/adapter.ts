import { Injectable } from '@nestjs/common';
import { mismatch, type Refusal } from '../../../base/errors/refusal.js';
import { isSafeUrl, withQuery } from '../../../base/http/addresses.js';
import type { Answer } from '../../../base/http/answer.js';
import type { Realm } from '../../../realms/realm.js';
import type { Session } from '../../../sessions/session.js';
import type { ApplicationAdapter, Delivery } from '../../../sign-in/adapters.js';
import type { Release } from '../../../sts/outgoing-gate.js';
import type { OidcApplication } from '../settings.js';
import { ApiReleases } from './apis/api-releases.js';
import { Decision, type OidcReply } from './decision.js';
import { DeviceAnswers } from './device/device-answers.js';
import { type DeviceReply, isForDevice } from './device/device-request.js';
import { issuerOf } from './issuer.js';
import { Providers } from './providers.js';
import { Approvals } from './registration/approvals.js';

type Reply = OidcReply | DeviceReply;

@Injectable()
export class OidcApplicationAdapter implements ApplicationAdapter<OidcApplication, Reply> {
  readonly protocol = 'oidc';

  constructor(
    private readonly providers: Providers,
    private readonly devices: DeviceAnswers,
    private readonly approvals: Approvals,
    private readonly apis: ApiReleases,
  ) {}

  async deliver(
    release: Release<OidcApplication>,
    reply: Reply,
    session: Session,
  ): Promise<Delivery> {
    const { subject, realm } = release;
    // OpenID Connect Core 3.1.2.1, on `id_token_hint`
    if ((reply.askedSubject ?? subject) !== subject)
      throw mismatch('subject_mismatch', 'subject', reply.askedSubject, subject);
    checkEssentialMethod(release, reply);
    const apis = await this.apis.of(release, reply.audiences);
    if (isForDevice(reply))
      return {
        ...(await this.devices.allow(reply.device, { release, session })),
        memo: { subject },
      };
    if (release.application.isSelfRegistered) await this.approvals.note(release);
    return {
      answer: new Decision({ release, session, apis }, reply, await this.providers.of(realm)),
      memo: { subject },
      isCodeOnly: new URLSearchParams(reply.query).get('response_type') === 'code',
    };
  }

  async refuse(
    realm: Realm,
    _application: OidcApplication,
    reply: Reply,
    refusal: Refusal,
  ): Promise<Answer> {
    if (isForDevice(reply)) return this.devices.refuse(realm, reply.device, refusal);
    return new Decision({ refusal }, reply, await this.providers.of(realm));
  }

  async checkAwaited(realm: Realm, application: OidcApplication, reply: Reply): Promise<void> {
    if (isForDevice(reply)) await this.devices.waiting(realm, application, reply.device);
  }

  async replyUrl(_realm: Realm, { replyUrls }: OidcApplication): Promise<string | undefined> {
    return replyUrls.find(isSafeUrl);
  }

  /** OpenID Connect Core 4. The realm file makes sure of the address. */
  async launch(realm: Realm, { initiateLoginUrl }: OidcApplication): Promise<{ url: string }> {
    return { url: withQuery(initiateLoginUrl!, { iss: issuerOf(realm) }) };
  }
}

/** OpenID Connect Core 5.5.1.1. The flow lets a better method stand in, which would have another name. */
function checkEssentialMethod({ realm, identity }: Release, { essentialMethods }: Reply): void {
  const acr = realm.methods.onWire(identity.authentication, 'acr', essentialMethods);
  if (essentialMethods && !essentialMethods.includes(acr))
    throw mismatch('method_unmet', 'the essential acr', essentialMethods, acr);
}
