import { Injectable } from '@nestjs/common';
import { Audit } from '../base/log/audit.js';
import { keepProofsSpent } from '../base/store/spending.js';
import { valuesOf } from '../claims/claims.js';
import { domainOf } from '../claims/domains.js';
import { type Identity, LOCAL } from '../claims/identity.js';
import { Peers } from '../peers/peers.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import type { Visit } from '../realms/visit.js';
import type { Session, SignedIn } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';
import { accepts, OutgoingGate } from '../sts/outgoing-gate.js';
import { isFresh, isStrongEnough } from './demands.js';
import type { Asking, SignIn } from './logins.js';
import { noteSession } from './trace-steps.js';

interface Finding {
  /** It will do. */
  readonly session?: Session;
  /** It would do, but for its method. */
  readonly weak?: Session;
}

/** The steps that find what the browser's session is worth to a request, and that start one. */
@Injectable()
export class SessionStep {
  constructor(
    private readonly sessions: Sessions,
    private readonly gate: OutgoingGate,
    private readonly peers: Peers,
    private readonly audit: Audit,
  ) {}

  async find(signIn: SignIn<Asking>): Promise<Finding> {
    const { visit, login, application } = signIn;
    const { request, hinted, startedAt, metBy } = login;
    const session = await this.sessions.current(visit);
    if (!session || session.secretDigest === metBy) return { session };
    const { source, authentication } = session.identity;
    const fits =
      !request.chooseAgain &&
      source === (hinted ?? source) &&
      accepts(application, source) &&
      isFresh(request.demands, authentication, startedAt) &&
      (await this.gate.isInGoodStanding(visit.realm, session.identity)) &&
      !(await this.isHintedElsewhere(signIn, session.identity));
    const isStrong = isStrongEnough(request.demands, authentication);
    noteSession(session.identity, fits && isStrong);
    if (!fits) return {};
    return isStrong ? { session } : { weak: session };
  }

  async start(visit: Visit, proof: SignedIn): Promise<Session> {
    const { realm, address } = visit;
    const { subject, source, authentication } = proof.identity;
    const protocol = (await this.peers.trustedIdps.withId(realm, source))?.protocol ?? LOCAL;
    const session = await this.sessions.start(visit, proof);
    keepProofsSpent();
    const { method } = authentication;
    this.audit.record('sign_in', { realm: realm.id, subject, source, protocol, method, address });
    return session;
  }

  /** Whether the request's login hint is somebody else's address, in the domain of another IdP. */
  private async isHintedElsewhere(
    { visit: { realm }, login: { request, hinted }, application }: SignIn<Asking>,
    identity: Identity,
  ): Promise<boolean> {
    const address = request.loginHint?.toLowerCase() ?? '';
    const domain = domainOf(address);
    if (hinted || !domain) return false;
    const idpOfDomain = (fits: (idp: TrustedIdp) => boolean): Promise<TrustedIdp | undefined> =>
      this.peers.trustedIdps.find(realm, 'domain', domain, fits);
    if (await idpOfDomain(({ id }) => id === identity.source)) return false;
    if (!(await idpOfDomain(({ id, enabled }) => enabled && accepts(application, id))))
      return false;

    const claims = await this.gate.currentClaims(realm, identity);
    const own = [identity.subject, ...valuesOf(claims, 'email'), ...valuesOf(claims, 'upn')];
    return !own.some((name) => name.toLowerCase() === address);
  }
}
