import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import type { Payer } from '../base/store/budgets.js';
import { type Owner, Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import type { Identity } from '../claims/identity.js';
import type { Release } from './outgoing-gate.js';
import type { StoredProofKey } from './proof-key.js';
import type { SubjectName, TokenType } from './token.js';

/** No application's id has a space. */
const THE_STS = 'the STS';

/** Who asks: a user by their subject, or an application by its id. */
export type Principal = { readonly user: string } | { readonly application: string };

export interface Delegation {
  readonly delegate: Principal;
  /** Where the delegate is a user, who must stay in good standing. */
  readonly identity?: Identity;
  /** WS-Trust's ActAs, as CXF has it: the delegate is the token's subject, and a claim names the user. */
  readonly delegateIsSubject?: boolean;
  /** RFC 8693's `act`: those who act for the user, the latest first. */
  readonly actors?: readonly string[];
}

/** What a token stands for. A subject alone would not tell, since each application has its own. */
export interface Standing {
  readonly identity: Identity;
  /** Absent for a token that is addressed to the realm itself. */
  readonly applicationId?: string;
  /** The browser's session that it comes of. Signing out ends it. */
  readonly sessionId?: string;
  /** When it was issued. Absent for a trusted IdP's token, and in release 0.1. */
  readonly since?: number;
  /** When the line of its renewals began. */
  readonly beganAt?: number;
  /** The user's name at the application then. */
  readonly releasedAs?: string;
  readonly expiresAt: number;
  /** No token that comes of this one is valid beyond. */
  readonly endsAt: number;
  /** Where it was issued under a name of the protocol's choosing, such as a pseudonym. */
  readonly subject?: SubjectName;
  /** The claims that it holds. Absent for a trusted IdP's token. */
  readonly claims?: readonly string[];
  /** No token that comes of this one holds other claims, whichever application it is for. */
  readonly capsClaims?: boolean;
  readonly key?: StoredProofKey;
  readonly delegation?: Delegation;
}

export interface Entry extends Standing {
  readonly id: string;
  readonly type: TokenType | 'sct';
  readonly isRenewable: boolean;
}

/**
 * Our own tokens, for the realm and for applications with `sts: true`. The STS honours a token only
 * while it is listed here, so a lost entry can end a token early, but never revive a cancelled one.
 */
@Injectable()
export class Ledger {
  private readonly records: Records<Entry>;

  constructor(store: Store) {
    this.records = new Records(store, {
      name: 'issued-token',
      version: 1,
      payer: ({ identity, delegation }) => payerOf(identity, delegation),
      expendable: true,
    });
  }

  add(realm: Owner, entry: Entry): Promise<void> {
    return this.records.set(realm, entry.id, entry, entry.expiresAt - Date.now());
  }

  find(realm: Owner, id: string): Promise<Entry | undefined> {
    return this.records.get(realm, id);
  }

  /** Like `remove`, but the token stands again if an outage fails the request. */
  async spend(realm: Owner, id: string): Promise<boolean> {
    return (await this.records.spend(realm, id)) !== undefined;
  }

  /** Of many callers, one gets `true`. */
  async remove(realm: Owner, id: string): Promise<boolean> {
    return (await this.records.take(realm, id)) !== undefined;
  }
}

/** Of a token and all its renewals. */
export function longestLife({ realm, application }: Release): number {
  return Math.max(realm.sessions.lifetime, application.tokenLifetime);
}

/** A token of our own as today's settings would have issued it. Refuses one that would be over. */
export function underTodaysTerms<S extends Standing>(release: Release, token: S): S {
  const { since = Infinity, beganAt = Infinity, releasedAs = release.subject } = token;
  const endsAt = Math.min(token.endsAt, beganAt + longestLife(release));
  const ownEnd = Math.ceil(since) + release.application.tokenLifetime;
  const expiresAt = Math.min(token.expiresAt, ownEnd, endsAt);
  if (expiresAt < token.expiresAt && expiresAt <= Date.now())
    throw new Refusal('token_expired', 'the token is older than the realm now allows');
  if (token.subject && releasedAs !== release.subject)
    throw new Refusal('login_required', `${releasedAs} is no longer the user's name there`);
  return { ...token, expiresAt, endsAt };
}

/** Neither a user's programs nor a delegate may use up the budget that her sessions need. */
function payerOf({ subject }: Identity, delegation?: Delegation): Payer {
  if (!delegation) return { user: subject, at: THE_STS };
  const { delegate } = delegation;
  return 'user' in delegate ? { ...delegate, at: THE_STS } : { client: delegate.application };
}
