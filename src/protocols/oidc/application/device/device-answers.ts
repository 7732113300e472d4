import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../../base/errors/refusal.js';
import { type Answer, redirect } from '../../../../base/http/answer.js';
import { publicDescription } from '../../../../base/http/pages.js';
import { currentReference } from '../../../../base/log/audit.js';
import type { Realm } from '../../../../realms/realm.js';
import { sessionIndex } from '../../../../sessions/session.js';
import type { Delivery } from '../../../../sign-in/adapters.js';
import { authenticationMembers } from '../../../../sts/formats/jwt-writer.js';
import type { OidcApplication } from '../../settings.js';
import { grantFor } from '../asked-grant.js';
import type { Approval } from '../decision.js';
import { Grants } from '../grants.js';
import { type DeviceRequest, isAllowedBy, isWaiting, whyOver } from './device-request.js';
import { DEVICE_CODE_LIFETIME, DeviceRequests } from './device-requests.js';

const toOutcome = ({ url }: Realm, id: string): Answer => redirect(`${url}/device/${id}`);

function stillWaiting(
  request: DeviceRequest | undefined,
  application: OidcApplication,
): DeviceRequest {
  if (!request || !isWaiting(request)) throw whyOver(request);
  if (application.grants.includes('device_code')) return request;
  throw new Refusal('access_denied', `${application.id} no longer has the grant device_code`);
}

/** The flow's last word on a device's request. It is left for the next poll, and the first one counts. */
@Injectable()
export class DeviceAnswers {
  constructor(
    private readonly requests: DeviceRequests,
    private readonly grants: Grants,
  ) {}

  async waiting(realm: Realm, application: OidcApplication, id: string): Promise<DeviceRequest> {
    return stillWaiting(await this.requests.get(realm, id), application);
  }

  /** A second yes of the same session, as from a double click, changes nothing. */
  async allow(id: string, approval: Approval): Promise<Omit<Delivery, 'memo'>> {
    const { realm, application } = approval.release;
    const delivery = { answer: toOutcome(realm, id), isCodeOnly: true };
    const request = await this.requests.get(realm, id);
    if (isAllowedBy(request, approval.session.id)) return delivery;
    const waiting = stillWaiting(request, application);
    return { ...delivery, commit: () => this.grant(id, waiting, approval) };
  }

  async refuse(realm: Realm, id: string, refusal: Refusal): Promise<Answer> {
    const { code, messageKey } = refusal;
    const [reference, description] = [currentReference(), publicDescription(refusal)];
    await this.requests.answer(realm, id, {
      refused: { code, messageKey, reference, description },
    });
    return toOutcome(realm, id);
  }

  private async grant(
    id: string,
    { grant: asked }: DeviceRequest,
    { release, session }: Approval,
  ): Promise<void> {
    const { realm, application, identity, subject: accountId } = release;
    const grant = grantFor(release, asked);
    await this.grants.create(release, session, grant, asked.terms);
    await this.grants.prolong(realm, grant.jti, DEVICE_CODE_LIFETIME + application.tokenLifetime);

    const {
      acr,
      amr,
      auth_time: authTime,
    } = authenticationMembers(realm.methods, identity.authentication, asked.methods);
    const sid = sessionIndex(session, application.id);
    const members = { grantId: grant.jti, accountId, sid, acr, amr, authTime };
    if (await this.requests.answer(realm, id, { allowed: { sessionId: session.id, members } }))
      return;
    await this.grants.revoke(realm, grant.jti);
    const answered = await this.requests.get(realm, id);
    if (!isAllowedBy(answered, session.id)) throw whyOver(answered);
  }
}
