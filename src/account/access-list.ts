import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import type { Identity } from '../claims/identity.js';
import { displayName } from '../peers/peer.js';
import type { Realm } from '../realms/realm.js';
import type { Visit } from '../realms/visit.js';
import { OFFLINE } from '../sessions/permissions.js';
import { labelFor, type Labelled, labelledPermission } from '../sign-in/login-pages.js';
import { OutgoingGate } from '../sts/outgoing-gate.js';
import { type Access, GivenAccess } from './given-access.js';
import { type Paged, paged } from './paging.js';

const BY_NAME = new Intl.Collator('en', { numeric: true });

interface AccessRow {
  readonly id: string;
  readonly name: string;
  readonly isSelfRegistered?: boolean;
  readonly claims: readonly Labelled[];
  readonly permissions: readonly Labelled[];
  readonly since?: number;
}

/** The applications that a user has given access, as the account page shows them. */
@Injectable()
export class AccessList {
  constructor(
    private readonly given: GivenAccess,
    private readonly gate: OutgoingGate,
  ) {}

  async of(visit: Visit, user: Identity): Promise<Paged<AccessRow>> {
    const all = (await this.given.of(visit.realm, user)).toSorted((one, other) =>
      BY_NAME.compare(displayName(one.application), displayName(other.application)),
    );
    const page = paged(visit, 'applications', all);
    const rows = page.items.map((access) => this.rowOf(visit.realm, user, access));
    return { ...page, items: await Promise.all(rows) };
  }

  private async rowOf(realm: Realm, user: Identity, access: Access): Promise<AccessRow> {
    const { application, consent, grants } = access;
    const permissions = new Set([
      ...(consent?.permissions ?? []),
      ...grants.flatMap(({ isOffline, scopes }) => (isOffline ? [OFFLINE, ...scopes] : scopes)),
    ]);
    const times = [consent?.givenAt, grants[0]?.held.since].filter((one) => one !== undefined);
    return {
      id: application.id,
      name: displayName(application),
      isSelfRegistered: application.isSelfRegistered,
      claims: (await this.claimsOf(realm, user, access)).map((name) => labelFor('claim', name)),
      permissions: [...permissions].filter(Boolean).map(labelledPermission),
      since: times.length > 0 ? Math.min(...times) : undefined,
    };
  }

  /** An application that asks nobody gets whatever today's settings release. A grant keeps what it was given. */
  private async claimsOf(realm: Realm, user: Identity, access: Access): Promise<readonly string[]> {
    const { application, consent, grants } = access;
    try {
      const { identity = user, held } = grants.at(-1) ?? {};
      const release = await this.gate.release(realm, application, identity, held);
      if (!application.consent || !consent) return Object.keys(release.ownClaims);
      const { ownClaims } = release.within(grants.flatMap(({ agreed }) => agreed));
      return [...new Set([...consent.claims, ...Object.keys(ownClaims)])];
    } catch (error) {
      if (error instanceof Refusal && error.status < 500) return consent?.claims ?? [];
      throw error;
    }
  }
}
