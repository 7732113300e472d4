import { Controller, Get, Post } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { type Answer, redirect } from '../base/http/answer.js';
import { checkCsrf } from '../base/http/csrf.js';
import { type Link, page } from '../base/http/pages.js';
import { formOf, queryOf } from '../base/http/parameters.js';
import { inBrowser, LOCAL } from '../claims/identity.js';
import { personalName, shownName } from '../claims/shown-name.js';
import { displayName } from '../peers/peer.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import { CurrentVisit, IN_REALM, pathInRealm, type Visit } from '../realms/visit.js';
import { isFromEarlier } from '../sessions/earlier-parts.js';
import { partsOf, type Session } from '../sessions/session.js';
import { Sessions } from '../sessions/sessions.js';
import { Adapters } from '../sign-in/adapters.js';
import { Entrances } from '../sign-in/entrances.js';
import { SignInFlow } from '../sign-in/flow.js';
import { labelled } from '../sign-in/login-pages.js';
import type { Unfinished } from '../sign-in/loose-ends.js';
import { withoutRequest } from '../sign-out/addresses.js';
import { steppedUp } from '../standing/strength.js';
import { OutgoingGate } from '../sts/outgoing-gate.js';
import { isDemandOfRule } from '../sts/rules/rule-pipeline.js';
import { HomeRealmDiscovery } from '../trusted-idps/home-realm-discovery.js';

/** The signed-in user's own page. */
@Controller(IN_REALM)
export class UserPageController {
  constructor(
    private readonly flow: SignInFlow,
    private readonly sessions: Sessions,
    private readonly gate: OutgoingGate,
    private readonly discovery: HomeRealmDiscovery,
    private readonly adapters: Adapters,
    private readonly entrances: Entrances,
    private readonly peers: Peers,
  ) {}

  @Get()
  async show(@CurrentVisit() visit: Visit): Promise<Answer> {
    const { realm } = visit;
    const session = await this.sessions.current(visit);
    if (!session || !(await this.gate.isInGoodStanding(realm, session.identity))) {
      return this.flow.begin(visit, { demands: {}, homeRealm: queryOf(visit.request).get('whr') });
    }
    const account = shownName(session.identity);
    const wanted = queryOf(visit.request).get('wanted');
    const claims = await this.gate.currentClaims(realm, session.identity);
    const links = await Promise.all(
      (await this.peers.applications.listed(realm))
        .filter((one) => this.adapters.applications.find(one))
        .map((one) => this.linkTo(realm, one, session)),
    );
    const remembered = this.discovery.remembered(visit);
    return page(realm, 'user', {
      name: personalName(claims) ?? account,
      account,
      here: pathInRealm(visit),
      source: await this.nameOf(realm, session.identity.source),
      wanted: links.flat().find(({ id }) => id === wanted),
      unfinished: await this.leftByEarlier(realm, session),
      claims: labelled(claims),
      applications: links.flat(),
      remembered: remembered && (await this.nameOf(realm, remembered)),
      csrf: this.sessions.csrfToken(visit),
    });
  }

  @Post('forget-choice')
  async forgetChoice(@CurrentVisit() visit: Visit): Promise<Answer> {
    checkCsrf(await formOf(visit.request), this.sessions.csrfToken(visit));
    this.discovery.forget(visit);
    return redirect(`${visit.realm.url}/`);
  }

  /** They go on letting in whoever signed in then. */
  private async leftByEarlier(
    realm: Realm,
    session: Session,
  ): Promise<(Unfinished & { isEarlier: true }) | undefined> {
    const left = await Promise.all(
      partsOf(session)
        .filter(({ party }) => party.kind === 'application' && isFromEarlier(session, party))
        .map(({ party }) => this.peers.applications.withId(realm, party.id)),
    );
    const names = left.filter((one) => one !== undefined).map(displayName);
    const url = withoutRequest(realm, 'begin');
    return names.length > 0 ? { names, url, isEarlier: true } : undefined;
  }

  private async nameOf(realm: Realm, source: string): Promise<string> {
    if (source === LOCAL) return realm.name;
    const idp = await this.peers.trustedIdps.withId(realm, source);
    return idp ? displayName(idp) : source;
  }

  /** Only to an application that would let this user in, if need be after a step-up. */
  private async linkTo(
    realm: Realm,
    application: Application,
    { identity }: Session,
  ): Promise<(Link & { id: string })[]> {
    try {
      const user = inBrowser(steppedUp(realm, application, identity));
      await this.gate.release(realm, application, user).catch((error: unknown) => {
        if (!isDemandOfRule(error)) throw error;
      });
      const url = await this.entrances.startOf(realm, application);
      return url ? [{ id: application.id, label: displayName(application), url }] : [];
    } catch (error) {
      if (error instanceof Refusal) return [];
      throw error;
    }
  }
}
