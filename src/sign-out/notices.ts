import { Injectable } from '@nestjs/common';
import { Audit } from '../audit/audit.js';
import type { Realm } from '../realms/realm.js';
import { type Session, Sessions } from '../sessions/sessions.js';
import { randomId } from '../text/secrets.js';
import { isSameParty, type Party, type Reach, SignOutAdapters } from './adapters.js';
import type { Stop } from './rounds.js';
import { memoFor, type SignOutRequest } from './sign-out-request.js';

/** Ends a session, and tells all who can be told without the browser. */
@Injectable()
export class Notices {
  constructor(
    private readonly sessions: Sessions,
    private readonly adapters: SignOutAdapters,
    private readonly audit: Audit,
  ) {}

  /** The broker's own session ends first, so no peer can keep it alive. Nothing if it had ended. */
  async end(realm: Realm, sessionId: string, request: SignOutRequest): Promise<Stop[] | undefined> {
    const session = await this.sessions.end(realm, sessionId);
    if (!session) return undefined;
    const { from } = request;
    const { subject, source } = session.identity;
    this.audit.record('sign_out', { realm: realm.id, subject, source, from: from?.id });

    const applications = session.participants.map(({ applicationId: id }): Party => ({
      kind: 'application',
      id,
    }));
    // The trusted IdP comes last, for many keep the browser.
    const signsOutUpstream = from?.kind !== 'idp' && realm.trustedIdps.get(source)?.signOut;
    const parties: Party[] = signsOutUpstream
      ? [...applications, { kind: 'idp', id: source }]
      : applications;
    return Promise.all(parties.map((party) => this.stopAt(realm, session, party, request)));
  }

  private async stopAt(
    realm: Realm,
    session: Session,
    party: Party,
    request: SignOutRequest,
  ): Promise<Stop> {
    const memo = memoFor(session, party) ?? {};
    const isDone = request.senderIsDone && isSameParty(party, request.from);
    const { isConfirmed, canVisit, frame } = isDone
      ? CONFIRMED
      : await this.tell(realm, party, memo);
    return {
      party,
      memo,
      frame,
      state: randomId(),
      status: isConfirmed ? 'confirmed' : canVisit ? 'to visit' : 'unconfirmed',
    };
  }

  private async tell(realm: Realm, party: Party, memo: Stop['memo']): Promise<Reach> {
    try {
      const found = this.adapters.of(realm, party);
      return (await found?.adapter.tell(realm, found.peer, memo)) ?? {};
    } catch (error) {
      this.audit.refused(error, { realm: realm.id, peer: party.id });
      return {};
    }
  }
}

const CONFIRMED: Reach = { isConfirmed: true };
