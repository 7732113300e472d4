import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { DAY } from '../base/text/time.js';
import { domainOf } from '../claims/domains.js';
import { LOCAL } from '../claims/identity.js';
import { Credentials } from '../credentials/credentials.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import type { Visit } from '../realms/visit.js';
import { accepts, checkAccepts } from '../sts/outgoing-gate.js';

const COOKIE = 'home';
const REMEMBERED_FOR = 90 * DAY;

/** Where a user is to sign in, and why there. */
export interface Home {
  /** `LOCAL`, or the id of a trusted IdP. */
  readonly source: string;
  readonly reason: 'hint' | 'step-up' | 'only way' | 'domain' | 'remembered' | 'chosen';
}

/** What narrows the places at which a user may sign in. */
export interface Scope {
  readonly realm: Realm;
  readonly application?: Application;
  /** The source that the request named. */
  readonly hinted?: string;
  /** The methods that would do, if the application named any. */
  readonly methods?: readonly string[];
  /** Some credentials are offered only to some addresses. */
  readonly visit?: Visit;
}

export interface Choices {
  readonly hasLocal: boolean;
  readonly idps: readonly TrustedIdp[];
}

/** Finds out where a user signs in. Only the list for the chooser grows with the number of IdPs. */
@Injectable()
export class HomeRealmDiscovery {
  constructor(
    private readonly credentials: Credentials,
    private readonly peers: Peers,
  ) {}

  /** Nothing means that the user must be asked, as they are if they want to `chooseAgain`. */
  async discover(
    visit: Visit,
    scope: Scope,
    { loginHint = '', chooseAgain }: { loginHint?: string; chooseAgain?: boolean },
  ): Promise<Home | undefined> {
    if (scope.hinted) return { source: scope.hinted, reason: 'hint' };
    const [first, second] = await this.someSources(scope);
    if (!first)
      throw new Refusal(
        'idp_not_allowed',
        'no user has a password, and no trusted IdP is enabled and accepted',
      );
    if (!second) return { source: first, reason: 'only way' };
    if (chooseAgain) return undefined;

    const owners = (await this.idpsOfAddress(scope, loginHint)).map(({ id }) => id);
    const [owner, another] = owners;
    if (owner && !another) return { source: owner, reason: 'domain' };
    const source = this.remembered(visit);
    if (another && !owners.includes(source ?? '')) return undefined;
    return source && (await this.isOpen(scope, source))
      ? { source, reason: 'remembered' }
      : undefined;
  }

  async isOpen(scope: Scope, source: string): Promise<boolean> {
    if (scope.hinted || source === LOCAL) return (await this.someSources(scope)).includes(source);
    const idp = await this.peers.trustedIdps.withId(scope.realm, source);
    return idp !== undefined && serves(scope, idp);
  }

  async hasChoice(scope: Scope): Promise<boolean> {
    return (await this.someSources(scope)).length > 1;
  }

  /** What the chooser offers. */
  async choices(scope: Scope): Promise<Choices> {
    const listed = await this.peers.trustedIdps.listed(scope.realm);
    return {
      hasLocal: await this.isOpen(scope, LOCAL),
      idps: listed.filter((idp) => serves(scope, idp) && (scope.hinted ?? idp.id) === idp.id),
    };
  }

  /** The open IdPs whose `domains` hold an address. Between several, the user chooses. */
  async idpsOfAddress(scope: Scope, address: string): Promise<TrustedIdp[]> {
    const domain = domainOf(address);
    if (!domain) return [];
    const found: TrustedIdp[] = [];
    const isNext = (idp: TrustedIdp): boolean =>
      serves(scope, idp) && !found.some(({ id }) => id === idp.id);
    for (;;) {
      const idp = await this.peers.trustedIdps.find(scope.realm, 'domain', domain, isNext);
      if (!idp) return found;
      found.push(idp);
    }
  }

  /** The source that a hint names, by id or by entity id. It must be open to the application. */
  async sourceNamed({ realm, application }: Scope, hint: string): Promise<string> {
    const source = [LOCAL, realm.entityId].includes(hint)
      ? LOCAL
      : (await this.peers.enabledIdpNamed(realm, hint)).id;
    checkAccepts(application, source);
    if (source === LOCAL && this.credentials.firsts(realm).length === 0)
      throw new Refusal('idp_not_allowed', 'no user has a password');
    return source;
  }

  remember({ cookies }: Visit, source: string): void {
    cookies.set(COOKIE, source, REMEMBERED_FOR);
  }

  remembered({ cookies }: Visit): string | undefined {
    return cookies.get(COOKIE);
  }

  forget({ cookies }: Visit): void {
    cookies.clear(COOKIE);
  }

  /**
   * Enough of the open sources to tell none, one and several apart. Where no local method would do,
   * the realm itself is among them only if there is nothing else.
   */
  private async someSources(scope: Scope): Promise<string[]> {
    const { realm, application, hinted, methods, visit } = scope;
    if (hinted) return [hinted];
    const idps = (await this.idpsOpenTo(scope)).slice(0, 2).map(({ id }) => id);
    const firsts = visit ? this.credentials.firstsFor(visit) : this.credentials.firsts(realm);
    const offered = accepts(application, LOCAL) ? firsts : [];
    const wouldDo = offered.some(({ factor }) => methods?.includes(factor) ?? true);
    return wouldDo || (offered.length > 0 && idps.length === 0) ? [LOCAL, ...idps] : idps;
  }

  private async idpsOpenTo({ realm, application }: Scope): Promise<readonly TrustedIdp[]> {
    const { trustedIdps } = this.peers;
    if (!application?.trustedIdps) return trustedIdps.listed(realm);
    const ids = [...new Set(application.trustedIdps)];
    const named = await Promise.all(ids.map((id) => trustedIdps.withId(realm, id)));
    return named.flatMap((idp) => (idp?.enabled ? [idp] : []));
  }
}

function serves({ application }: Scope, { id, enabled }: TrustedIdp): boolean {
  return enabled && accepts(application, id);
}
