import { Injectable } from '@nestjs/common';
import { Audit } from '../../../../base/log/audit.js';
import { DAY } from '../../../../base/text/time.js';
import { isWaiting } from '../../../../peers/registered/registration.js';
import { Registrations } from '../../../../peers/registered/registrations.js';
import type { Release } from '../../../../sts/outgoing-gate.js';
import { registrationSetting } from './settings.js';

/** Beyond the end of the last grant that it can have. */
const KEPT_UNUSED = 60 * DAY;

/** A user's approval is what keeps a client that came with no token. */
@Injectable()
export class Approvals {
  constructor(
    private readonly registrations: Registrations,
    private readonly audit: Audit,
  ) {}

  async note({ realm, application: { id }, identity: { subject } }: Release): Promise<void> {
    const [client, settings] = [
      await this.registrations.get(realm, id),
      registrationSetting.in(realm),
    ];
    const now = Date.now();
    if (!client || !settings || now < (client.approvedAt ?? 0) + DAY) return;
    const longestGrant = Math.max(settings.offlineLifetime, realm.sessions.lifetime);
    const renewal = {
      approvedAt: now,
      expiresAt: client.isOpen ? now + longestGrant + KEPT_UNUSED : undefined,
    };
    const isNoted = isWaiting(client)
      ? await this.registrations.keep(realm, client, { ...renewal, approvedBy: subject }, settings)
      : await this.registrations.change(realm, id, (was) => ({
          approvedBy: subject,
          ...was,
          ...renewal,
        }));
    if (isNoted && client.approvedAt === undefined)
      this.audit.record('client_approved', { realm: realm.id, application: id, subject });
  }
}
