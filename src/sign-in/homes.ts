import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import type { Answer } from '../base/http/answer.js';
import { Audit } from '../base/log/audit.js';
import { LOCAL } from '../claims/identity.js';
import type { Session } from '../sessions/session.js';
import { type Home, HomeRealmDiscovery, type Scope } from '../trusted-idps/home-realm-discovery.js';
import { firstMethods } from './demands.js';
import { chooserPage } from './login-pages.js';
import type { Asking, SignIn } from './logins.js';
import { LooseEnds } from './loose-ends.js';
import { noteHome } from './trace-steps.js';

function scopeOf({ visit, login, application }: SignIn<Asking>): Scope {
  const methods = firstMethods(login.request.demands);
  return { realm: visit.realm, visit, application, hinted: login.hinted, methods };
}

/** The step that settles where the user signs in. */
@Injectable()
export class Homes {
  constructor(
    private readonly discovery: HomeRealmDiscovery,
    private readonly looseEnds: LooseEnds,
    private readonly audit: Audit,
  ) {}

  /** The source that a request's hint names, or the realm itself if it may not be passed on. */
  async hintedBy(signIn: SignIn<Asking>): Promise<string | undefined> {
    const { homeRealm, demands } = signIn.login.request;
    const scope = scopeOf(signIn);
    const named = homeRealm && (await this.discovery.sourceNamed(scope, homeRealm));
    if (demands.proxying?.count !== 0) return named;
    if (named ? named === LOCAL : await this.discovery.isOpen(scope, LOCAL)) return LOCAL;
    throw new Refusal(
      'proxying_forbidden',
      `the request may not be passed on, and only ${named ?? 'a trusted IdP'} could answer it`,
    );
  }

  /** Nothing if the user must be asked. A `weak` session is made stronger where it began. */
  async find(
    signIn: SignIn<Asking>,
    weak?: Session,
    chooseAgain = false,
  ): Promise<Home | undefined> {
    const [scope, { request }] = [scopeOf(signIn), signIn.login];
    if (request.picked && !chooseAgain && (await this.discovery.isOpen(scope, request.picked)))
      return { source: request.picked, reason: 'chosen' };
    const source = weak?.identity.source;
    if (source && (await this.discovery.isOpen(scope, source)))
      return { source, reason: 'step-up' };
    const home = await this.discovery.discover(signIn.visit, scope, {
      loginHint: request.loginHint,
      chooseAgain: chooseAgain || request.chooseAgain,
    });
    // A trusted IdP's page could not say that signing out is unfinished.
    const leavesUnasked = home && home.source !== LOCAL && home.reason !== 'hint';
    return leavesUnasked && (await this.looseEnds.of(signIn)) ? undefined : home;
  }

  /** Only the IdPs that share the domain of the user's address, if several do. */
  async chooser(signIn: SignIn, typedAddress?: string): Promise<Answer> {
    const { loginHint = '', chooseAgain } = signIn.login.request;
    const address = typedAddress ?? (chooseAgain ? '' : loginHint);
    const idps = await this.discovery.idpsOfAddress(scopeOf(signIn), address);
    if (idps.length > 1)
      return chooserPage(signIn, { hasLocal: false, idps }, { narrowedBy: address });
    return this.fullChooser(signIn, typedAddress);
  }

  async fullChooser(signIn: SignIn, unknownAddress?: string): Promise<Answer> {
    const choices = await this.discovery.choices(scopeOf(signIn));
    const unfinished = await this.looseEnds.of(signIn);
    return chooserPage(signIn, choices, { unknownAddress, unfinished });
  }

  /** What the user picked on the chooser, or where their address belongs. */
  async chosen(
    signIn: SignIn,
    { source: picked, address = '' }: Choice,
  ): Promise<Home | undefined> {
    const scope = scopeOf(signIn);
    const [owner, another] = picked ? [] : await this.discovery.idpsOfAddress(scope, address);
    if (another) return undefined;
    const source =
      picked ?? owner?.id ?? ((await this.discovery.isOpen(scope, LOCAL)) ? LOCAL : undefined);
    if (!source) return undefined;
    await this.checkOpen(signIn, source);
    // A way is remembered only once it has signed the user in, or a mistake would lead there again.
    this.discovery.forget(signIn.visit);
    return { source, reason: 'chosen' };
  }

  /** Whether a mistyped address led to the realm's own form, and this one is a trusted IdP's. */
  async correctsGuess(signIn: SignIn, address = ''): Promise<boolean> {
    if (!signIn.login.isHomeGuessed || signIn.login.hinted) return false;
    return (await this.discovery.idpsOfAddress(scopeOf(signIn), address)).length > 0;
  }

  /** The realm itself has signed the user in. */
  async rememberLocal(signIn: SignIn): Promise<void> {
    if (await this.hasChoice(signIn)) this.discovery.remember(signIn.visit, LOCAL);
  }

  async settle(signIn: SignIn, home: Home): Promise<void> {
    noteHome(home);
    await this.checkOpen(signIn, home.source);
    this.audit.record('home_realm', {
      realm: signIn.visit.realm.id,
      application: signIn.application?.id,
      ...home,
    });
  }

  hasChoice(signIn: SignIn): Promise<boolean> {
    return this.discovery.hasChoice(scopeOf(signIn));
  }

  async checkOpen(signIn: SignIn, source: string): Promise<void> {
    if (await this.discovery.isOpen(scopeOf(signIn), source)) return;
    throw new Refusal('idp_not_allowed', `this login cannot use ${source}`);
  }
}

/** What the chooser's form holds. */
export interface Choice {
  readonly source?: string;
  readonly address?: string;
}
