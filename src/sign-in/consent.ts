import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import { displayName } from '../peers/peer.js';
import { Peers } from '../peers/peers.js';
import { Consents } from '../sessions/consents.js';
import type { Session } from '../sessions/session.js';
import type { Release } from '../sts/outgoing-gate.js';
import { Adapters } from './adapters.js';
import { consentPage } from './login-pages.js';
import { type Asking, isPending, type Login, Logins, type SignIn } from './logins.js';

/** The step in which the user agrees to what an application is to learn. */
@Injectable()
export class ConsentStep {
  constructor(
    private readonly adapters: Adapters,
    private readonly consents: Consents,
    private readonly logins: Logins,
    private readonly peers: Peers,
  ) {}

  async isMissing({ login: { request } }: SignIn<Asking>, release: Release): Promise<boolean> {
    if (request.codeOnDevice) return true;
    if (!release.application.consent) return false;
    // It may have changed its name or address, and any program on a device can pose as it (RFC 8252, 8.6).
    if (release.application.isSelfRegistered) return true;
    return (
      request.consentAgain || !(await this.consents.covers(release, request.permissions ?? []))
    );
  }

  /** The page belongs to a login that names the session, so that its answer counts for no other. */
  async ask(signIn: SignIn<Asking>, session: Session, release: Release): Promise<Answer> {
    const { visit, login } = signIn;
    if (login.request.demands.passive)
      throw new Refusal('consent_required', 'the user has not consented');
    const { realm, application } = release;
    await this.adapters.applications
      .of(application)
      .checkAwaited?.(realm, application, login.request.application?.reply);
    if (isPending(login) && this.wasAskedOf(login, session))
      return consentPage({ ...signIn, login }, release, await this.issuerOfSubject(release));
    return this.logins.reopen(visit, login, { metBy: session.secretDigest });
  }

  wasAskedOf({ metBy }: Login, { secretDigest }: Session): boolean {
    return metBy === secretDigest;
  }

  async give({ login }: SignIn, release: Release): Promise<void> {
    if (release.application.consent)
      await this.consents.give(release, login.request.permissions ?? []);
  }

  private async issuerOfSubject({
    realm,
    identity,
    subject,
  }: Release): Promise<string | undefined> {
    if (!identity.claims || subject !== identity.subject) return undefined;
    const idp = await this.peers.trustedIdps.withId(realm, identity.source);
    return idp && displayName(idp);
  }
}
