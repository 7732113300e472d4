import { EventEmitter } from 'node:events';
import { Injectable } from '@nestjs/common';
import { SECOND } from '../base/text/time.js';
import { Clock } from '../base/time/clock.js';
import type { Realm } from '../realms/realm.js';
import { type Holder, holderKey } from '../standing/holder.js';
import type { EndReport } from './endings.js';

/** An admin is waiting, and an application that is down takes seconds of each session. */
const PATIENCE = 8 * SECOND;

/** A change to a user ends her access in the background. This tells whoever made it how that went. */
@Injectable()
export class EndReports {
  private readonly reports = new EventEmitter<Record<string, [EndReport]>>().setMaxListeners(0);

  constructor(private readonly clock: Clock) {}

  tell(realm: Realm, holder: Holder, report: EndReport): void {
    this.reports.emit(nameOf(realm, holder), report);
  }

  /** Nothing if the ending is still under way when patience ends, or if another node took it on. */
  async after(
    realm: Realm,
    holder: Holder,
    change: () => Promise<unknown>,
  ): Promise<EndReport | undefined> {
    let hear: (report: EndReport) => void = () => {};
    const heard = new Promise<EndReport>((resolve) => (hear = resolve));
    const waiting = new AbortController();
    this.reports.once(nameOf(realm, holder), hear);
    try {
      await change();
      const silence = this.clock.sleep(PATIENCE, waiting.signal).then(() => undefined);
      return await Promise.race([heard, silence]);
    } finally {
      waiting.abort();
      this.reports.off(nameOf(realm, holder), hear);
    }
  }
}

const nameOf = (realm: Realm, holder: Holder): string => `${realm.id} ${holderKey(holder)}`;
