import { Injectable, type OnModuleDestroy } from '@nestjs/common';
import type { Owner } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { DAY } from '../base/text/time.js';
import { BatchedRecords } from './batched-records.js';

/** This many users in a row are no longer a matter of changed minds. */
const THE_RULE = 3;

interface Heard {
  /** When a user last came back. */
  backAt: number;
  /** When the latest users left who did not come back, of those who left after that. */
  readonly lost: number[];
}

/** Tells a trusted IdP from which nobody comes back. One user who does clears it. */
@Injectable()
export class Silences implements OnModuleDestroy {
  private readonly idps: BatchedRecords<Heard>;

  constructor(store: Store) {
    const empty = (): Heard => ({ backAt: 0, lost: [] });
    this.idps = new BatchedRecords(store, { name: 'idp-heard', ttl: DAY, empty, merge });
  }

  noteBack(realm: Owner, idpId: string): void {
    this.idps.addition(realm, idpId).backAt = Date.now();
  }

  noteLost(realm: Owner, idpId: string, leftAt: number): void {
    this.idps.addition(realm, idpId).lost.push(leftAt);
  }

  /** For an admin. Nothing while users come back. */
  async warning(realm: Owner, idpId: string): Promise<string | undefined> {
    if ((await this.idps.get(realm, idpId)).lost.length < THE_RULE) return undefined;
    return `The last ${THE_RULE} or more users who were sent there never came back.`;
  }

  onModuleDestroy(): Promise<void> {
    return this.idps.flush();
  }
}

function merge(stored: Heard, added: Heard): Heard {
  const backAt = Math.max(stored.backAt, added.backAt);
  const lost = [...stored.lost, ...added.lost].filter((leftAt) => leftAt > backAt);
  return { backAt, lost: lost.toSorted((one, other) => other - one).slice(0, THE_RULE) };
}
