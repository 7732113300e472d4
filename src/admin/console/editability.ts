import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { checkWritable } from '../../realms/editing/written-file.js';
import { folderOf } from '../../realms/load-realms.js';
import { RealmWatcher } from '../../realms/realm-watcher.js';
import { may } from '../access/admin.js';
import { Admins } from '../access/admins.js';
import type { RealmVisit } from './console-visit.js';

/** Lets a page offer only what would be allowed. The services check again when it is done. */
@Injectable()
export class Editability {
  constructor(
    private readonly admins: Admins,
    private readonly watcher: RealmWatcher,
  ) {}

  async check(visit: RealmVisit): Promise<void> {
    await this.checkRole(visit);
    await checkWritable(folderOf(this.watcher.realmsFolder, visit.realm.id).realmFile);
  }

  checkRole({ admin, realm }: RealmVisit): Promise<void> {
    return this.admins.checkMayEdit(admin, realm.id);
  }

  /** Sessions can be ended even where the files are read-only. */
  mayEndSessions({ admin, realm }: RealmVisit): Promise<boolean> {
    return this.admins.checkMayEdit(admin, realm.id).then(
      () => true,
      () => false,
    );
  }

  /** Why the realm's files cannot be changed, if they cannot. */
  async obstacle(visit: RealmVisit): Promise<string | undefined> {
    if (!may(visit.admin, 'editor', visit.realm.id)) return 'Read-only: you are a viewer.';
    try {
      await this.check(visit);
      return undefined;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return `Read-only: ${error.detail}.`;
    }
  }
}
