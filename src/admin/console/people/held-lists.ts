import { Injectable } from '@nestjs/common';
import { PeerNames } from '../../../account/peer-names.js';
import { Refusal } from '../../../base/errors/refusal.js';
import type { Batch } from '../../../base/store/store.js';
import { LOCAL } from '../../../claims/identity.js';
import { holds, may } from '../../access/admin.js';
import { ServedRealms } from '../../services/served-realms.js';
import { type Selection, SignIns } from '../../services/sign-ins.js';
import type { RealmVisit } from '../console-visit.js';
import { personUrl } from './addresses.js';

/** Sessions and grants as the pages show them, the latest first. */
@Injectable()
export class HeldLists {
  constructor(
    private readonly signIns: SignIns,
    private readonly served: ServedRealms,
    private readonly names: PeerNames,
  ) {}

  async sessions(visit: RealmVisit, selection: Selection): Promise<Batch<object>> {
    const { admin, realm } = visit;
    const { items, next } = await this.signIns.sessions(admin, realm.id, selection);
    const rows = latestFirst(items, (one) => one.lastUsedAt ?? one.signedInAt).map(async (one) => ({
      ...one,
      page: personUrl(visit, one.subject),
      idp: one.source === LOCAL ? undefined : await this.names.of(realm, 'trustedIdps', one.source),
      applications: await this.names.inSession(realm, one.applications),
    }));
    return { items: await Promise.all(rows), next };
  }

  async grants(visit: RealmVisit, selection: Selection): Promise<Batch<object>> {
    const { admin, realm } = visit;
    const { items, next } = await this.signIns.grants(admin, realm.id, selection);
    const rows = latestFirst(items, ({ issuedAt }) => issuedAt).map(async (one) => ({
      ...one,
      page: personUrl(visit, one.subject),
      application: await this.names.of(realm, 'applications', one.application),
    }));
    return { items: await Promise.all(rows), next };
  }

  /** For a list of many people. The services judge each of them when a button is pressed. */
  async mayHelpSomebody({ admin, realm }: RealmVisit): Promise<boolean> {
    return holds(admin, 'helpdesk', realm.id) || this.served.mayEdit(admin, realm.id);
  }

  /** Why this admin can do nothing for that person, if so. */
  async obstacle({ admin, realm }: RealmVisit, subject: string): Promise<string | undefined> {
    if (!may(admin, 'helpdesk', realm.id)) return 'Read-only: you are a viewer.';
    try {
      await this.served.toHelp(admin, realm.id, async () => subject, String);
      return undefined;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return `Read-only: ${error.detail}.`;
    }
  }
}

function latestFirst<T>(items: readonly T[], instantOf: (item: T) => string): T[] {
  return items.toSorted((one, other) => instantOf(other).localeCompare(instantOf(one)));
}
