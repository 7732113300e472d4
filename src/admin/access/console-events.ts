import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import type { Refusal } from '../../base/errors/refusal.js';
import { currentReference } from '../../base/log/audit.js';
import { EventWriter } from '../../events/event-writer.js';
import type { Happening } from '../../events/event.js';
import type { Realm } from '../../realms/realm.js';
import { Realms } from '../../realms/realms.js';
import { clientAddress } from '../../realms/visit.js';
import { type Admin, maySeePeople } from './admin.js';

/** The console is no realm's, so its sign-ins go into the events of each realm that they concern. */
@Injectable()
export class ConsoleEvents {
  constructor(
    private readonly realms: Realms,
    private readonly writer: EventWriter,
  ) {}

  /** Concerns the realms that she can now see, and the one that she came through. */
  signedIn(request: Request, admin: Admin, through?: string): void {
    const realms = this.realms.all.filter(({ id }) => id === through || maySeePeople(admin, id));
    this.keep(request, realms, { kind: 'sign_in', by: admin.name });
  }

  /** It could have been meant for any realm. */
  wrongToken(request: Request, { code }: Refusal): void {
    this.keep(request, this.realms.all, { kind: 'failure', code });
  }

  /** A realm's user who is no admin. */
  turnedAway(request: Request, { code }: Refusal, through: string, subject?: string): void {
    const realms = this.realms.all.filter(({ id }) => id === through);
    this.keep(request, realms, { kind: 'failure', code, subject });
  }

  private keep(request: Request, realms: readonly Realm[], event: Omit<Happening, 'action'>): void {
    const origin = { address: clientAddress(request), reference: currentReference() };
    for (const realm of realms)
      this.writer.keep(realm, { ...event, ...origin, action: 'admin_sign_in' });
  }
}
