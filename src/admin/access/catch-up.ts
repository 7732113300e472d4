import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { RealmWatcher } from '../../realms/realm-watcher.js';
import { Realms } from '../../realms/realms.js';

/** An admin's request before this one may have gone to another node. */
@Injectable()
export class CatchUp {
  constructor(
    private readonly realms: Realms,
    private readonly watcher: RealmWatcher,
  ) {}

  /** A read must show what was saved there. A change reads the files itself, and needs only the realm. */
  async before({ method }: Request, realmId: string | undefined): Promise<void> {
    const isUnknown = realmId !== undefined && !this.realms.get(realmId);
    if (method === 'GET' || isUnknown) await this.watcher.catchUp(realmId);
  }
}
