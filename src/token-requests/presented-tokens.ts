import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import type { Document } from '../base/xml/parse.js';
import { sinceOf } from '../claims/identity.js';
import { Keyring } from '../keys/keyring.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import { Sessions } from '../sessions/sessions.js';
import { applicationHolder } from '../standing/holder.js';
import { Standings } from '../standing/standings.js';
import { issuerOfJwt } from '../sts/formats/jwt-reader.js';
import { IncomingGate } from '../sts/incoming-gate.js';
import {
  type Delegation,
  type Entry,
  Ledger,
  type Standing,
  underTodaysTerms,
} from '../sts/ledger.js';
import { checkEnabled, OutgoingGate } from '../sts/outgoing-gate.js';
import { type ProofKey, restoreProofKey } from '../sts/proof-key.js';
import { readAssertion, soleAssertion } from '../sts/signed-assertion.js';
import type { Presentation } from '../sts/token-checks.js';
import { Audiences } from './audiences.js';
import { type Caller, checkDelegate, checkHolder } from './callers.js';
import { TrustedIssuers } from './trusted-issuers.js';

/** A JWT, or a document whose root is an assertion or a security context token. */
export type Presented = Document | string;

/** Finds out what a token that a program hands in stands for, or refuses it. */
@Injectable()
export class PresentedTokens {
  constructor(
    private readonly incoming: IncomingGate,
    private readonly outgoing: OutgoingGate,
    private readonly ledger: Ledger,
    private readonly issuers: TrustedIssuers,
    private readonly audiences: Audiences,
    private readonly keyring: Keyring,
    private readonly peers: Peers,
    private readonly sessions: Sessions,
    private readonly standings: Standings,
  ) {}

  /** One of our own, or a trusted IdP's that is addressed to the realm. */
  async standingOf(
    realm: Realm,
    token: Presented,
    presentation: Partial<Presentation> = {},
  ): Promise<Standing | Entry> {
    const issuer = claimedIssuer(realm, token);
    const terms = {
      audience: realm.entityId,
      recipient: `${realm.url}/sts`,
      isReusable: true,
      ...presentation,
    };
    const standing =
      issuer === realm.entityId
        ? await this.entryOf(realm, token)
        : await this.foreign(realm, issuer, token, terms);
    return this.checkStands(realm, standing);
  }

  /** A token is worth no more than a new one would be. Gives it back with the life that it has left. */
  async checkStands<S extends Standing>(realm: Realm, standing: S): Promise<S> {
    const { applicationId, identity, delegation, sessionId, since = sinceOf(identity) } = standing;
    const application = await this.audiences.withId(realm, applicationId);
    const held = { since, endedWith: 'sign-ins' } as const;
    const release = await this.outgoing.releaseFor(realm, application, identity, held);
    if (sessionId && !(await this.sessions.findEvenIdle(realm, sessionId)))
      throw new Refusal('login_required', 'the session behind the token has ended');
    if (delegation) {
      checkDelegate(application, delegation.delegate);
      await this.checkDelegateStands(realm, delegation, since);
    }
    return underTodaysTerms(release, standing);
  }

  /** One of our own. */
  async entryOf(realm: Realm, token: Presented): Promise<Entry> {
    const contextId = contextIdOf(token);
    const id = contextId ?? (await this.incoming.admitOwn(realm, token)).says.id;
    const entry = await this.ledger.find(realm, id);
    // Any token's id is public, so it must not serve in the place of the token.
    if (entry && (entry.type === 'sct') === (contextId !== undefined)) return entry;
    throw unknown(id);
  }

  /** One of our own, by its id alone. That proves nothing, so it is good only for cancelling. */
  async entryWithId(realm: Realm, id: string): Promise<Entry> {
    const entry = await this.ledger.find(realm, id);
    if (!entry) throw unknown(id);
    return entry;
  }

  /** One of our own, which its holder names by its id. Nothing comes of it that outlasts the caller's proof. */
  async heldBy(realm: Realm, caller: Caller, id: string): Promise<Entry> {
    const listed = await this.entryWithId(realm, id);
    checkHolder(realm, caller, listed);
    const entry = await this.checkStands(realm, listed);
    const endsAt = Math.min(entry.endsAt, caller.endsAt ?? Infinity);
    return { ...entry, endsAt, expiresAt: Math.min(entry.expiresAt, endsAt) };
  }

  async keyOf(realm: Realm, { key }: Standing): Promise<ProofKey | undefined> {
    return key && restoreProofKey(key, await this.keyring.of(realm));
  }

  private async checkDelegateStands(
    realm: Realm,
    { delegate, identity }: Delegation,
    since: number,
  ): Promise<void> {
    if (identity) await this.standings.of(realm, identity);
    if (!('application' in delegate)) return;
    const application = await this.peers.applications.withId(realm, delegate.application);
    if (!application) throw new Refusal('delegation_refused', 'the delegate has been removed');
    checkEnabled(application);
    const held = { since, endedWith: 'sign-ins' } as const;
    await this.standings.checkNotEnded(realm, [applicationHolder(application.id)], held);
  }

  private async foreign(
    realm: Realm,
    issuer: string,
    token: Presented,
    terms: Presentation,
  ): Promise<Standing> {
    const { identity, expiresAt } = await this.issuers.identify(realm, issuer, token, terms);
    return { identity, expiresAt, endsAt: expiresAt };
  }
}

function unknown(id: string): Refusal {
  return new Refusal(
    'token_unknown',
    `${id} was cancelled or renewed, or its application lacks "sts: true"`,
  );
}

function contextIdOf(token: Presented): string | undefined {
  if (
    typeof token === 'string' ||
    !token.root.is('wsc:SecurityContextToken', 'sc:SecurityContextToken')
  )
    return undefined;
  return token.root.one('wsc:Identifier', 'sc:Identifier').text.trim();
}

/** Unproved. It only picks the keys that the token is then checked with. */
function claimedIssuer(realm: Realm, token: Presented): string {
  if (typeof token === 'string') return issuerOfJwt(token);
  if (contextIdOf(token) !== undefined) return realm.entityId;
  if (soleAssertion(token.root) !== token.root) throw token.root.malformed('is not a token');
  return readAssertion(token.root).issuer;
}
