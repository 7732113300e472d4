import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { mismatch, Refusal } from '../base/errors/refusal.js';
import { noteForLog, noteProgress } from '../base/log/request-context.js';
import { note } from '../base/log/trail.js';
import { type ClaimType, defaultType } from '../claims/claim-types.js';
import { type Claims, collectClaims, valuesOf } from '../claims/claims.js';
import type { Facts } from '../claims/expression.js';
import type { Identity } from '../claims/identity.js';
import { type NameStyle, shortName } from '../claims/names.js';
import { inputsOf } from '../claims/rule-inputs.js';
import { type MadeClaim, nameOnWire } from '../claims/rule-set.js';
import type { Account } from '../directory/account.js';
import type { Realm } from '../realms/realm.js';
import { type Application, applicationFields } from '../realms/schema/application.js';
import type { Held } from '../standing/end-marks.js';
import { noteGrounds } from '../standing/grounds.js';
import { applicationHolder } from '../standing/holder.js';
import { Standings } from '../standing/standings.js';
import { checkLevel } from '../standing/strength.js';
import { computesFrom } from '../standing/vouching.js';
import type { Typing } from './formats/jwt-writer.js';
import { checkProxyApplication } from './proxying.js';
import { AttributeStores } from './rules/attribute-stores.js';
import { admitsBy, placed, runRules } from './rules/rule-pipeline.js';
import { propertyOf, type TokenParts } from './rules/token-parts.js';
import { type EmailCheck, emailCheckFor } from './verified-email.js';

export interface AskedClaim {
  readonly name: string;
  readonly required?: boolean;
}

/** The audience of a token that is addressed to the realm. No application can have its empty id. */
const THE_REALM: Application = {
  ...z.object(applicationFields).parse({ id: 'realm', sts: 'true' }),
  id: '',
  protocol: '',
};

/** Leave to tell one application about one user. Every token is written from one of these. */
class Release<A extends Application = Application> {
  constructor(
    readonly realm: Realm,
    readonly application: A,
    readonly identity: Identity,
    /** The user's name at this application. */
    readonly subject: string,
    private readonly released: readonly MadeClaim[],
    private readonly isVerified?: EmailCheck,
    readonly parts: TokenParts = {},
  ) {}

  /** The released claims, under their names on the wire. */
  claims(style: NameStyle): Claims {
    return collectClaims(this.released.map((claim) => [nameOnWire(claim, style), claim.values]));
  }

  /** What JSON needs to know of those claims, beside their values. */
  typing(style: NameStyle): Typing {
    const types = this.released.map((claim): [string, ClaimType] => {
      const onWire = nameOnWire(claim, style);
      return [onWire, claim.type ?? defaultType(claim.name, onWire)];
    });
    const hasOwnVerdict = this.application.claims.declared.some(
      ({ name, as, expression }) => expression && (as ?? name) === 'email_verified',
    );
    return { types: new Map(types), isVerified: hasOwnVerdict ? undefined : this.isVerified };
  }

  /** The `NameFormat` that a rule has given to this attribute. */
  formatOf(onWire: string): string | undefined {
    const claim = this.released.find(({ as }) => as === onWire);
    return claim && propertyOf(claim, 'attributename');
  }

  /** Names by which `narrowedTo` finds the released claims again. */
  get names(): string[] {
    return this.released.map(({ name, as }) => as ?? name);
  }

  /** Fewer claims. With `underAskedUris`, one that is asked for by a URI is sent under that URI. */
  narrowedTo(asked: readonly AskedClaim[], underAskedUris: boolean): Release<A> {
    // A name that a rule gives to its claim means that claim, whatever else it could stand for.
    const given = new Set(
      [...this.application.claims.declared, ...this.released].map(({ as }) => as),
    );
    const names = (claim: MadeClaim, { name }: AskedClaim): boolean =>
      given.has(name) ? claim.as === name : claim.name === shortName(name);
    const missing = asked.find(
      (one) => one.required && !this.released.some((claim) => names(claim, one)),
    );
    if (missing)
      throw new Refusal('claim_missing', `${missing.name} is required, and is not released`);
    const released = this.released.flatMap((claim) => {
      const name = asked.find((one) => names(claim, one))?.name;
      if (name === undefined) return [];
      return underAskedUris && name.includes(':') ? { ...claim, as: claim.as ?? name } : claim;
    });
    return new Release(
      this.realm,
      this.application,
      this.identity,
      this.subject,
      released,
      this.isVerified,
      this.parts,
    );
  }

  /** No claims but these, if any are named. */
  within(names: readonly string[] | undefined): Release<A> {
    const asked = names?.map((name) => ({ name }));
    return asked ? this.narrowedTo(asked, false) : this;
  }

  /** The released claims, under their short names. */
  get ownClaims(): Claims {
    return collectClaims(this.released.map(({ name, values }) => [name, values]));
  }
}

/** Leave to give an application a token about itself, which names no user. */
class OwnRelease<A extends Application = Application> {
  constructor(
    readonly realm: Realm,
    private readonly released: A,
  ) {}

  get application(): A {
    return this.released;
  }
}

// Only the types leave this file, and their private members keep look-alikes out.
export type { OwnRelease, Release };

/** The one check before any token leaves, by whatever route. */
@Injectable()
export class OutgoingGate {
  constructor(
    private readonly standings: Standings,
    private readonly stores: AttributeStores,
  ) {}

  /** `held` is the grant or token that is being used, where the user is not signing in. */
  async release<A extends Application>(
    realm: Realm,
    application: A,
    identity: Identity,
    held?: Held,
  ): Promise<Release<A>> {
    noteForLog({ application: application.id, subject: identity.subject });
    noteGrounds({ identity });
    noteProgress({ stage: 'release', source: identity.source });
    checkEnabled(application);
    checkAccepts(application, identity.source);
    checkProxyApplication(identity, application);
    const { subject, source, authentication } = identity;
    const [{ claims, verifiedEmails, idp, lost }] = await Promise.all([
      this.standings.of(realm, identity, held),
      held && this.standings.checkNotEnded(realm, [applicationHolder(application.id)], held),
    ]);
    checkKnows(realm, application, lost);
    checkLevel(realm, application, identity);
    const facts = { subject, source, method: authentication.method, claims };
    note('identity', 'step.seen', { application: application.id, subject }, claims);
    noteProgress({ setting: 'allow' });
    checkAccessRule(application, facts);
    const user = placed(realm, application, identity, held);
    const stores = this.stores.of(realm, application);
    const { parts, attributes } = await runRules({
      realm,
      application,
      identity: user,
      idp,
      facts,
      stores,
    });
    noteProgress({ setting: 'subject' });
    const name = parts.name?.value ?? subjectFor(application, facts);
    noteProgress({ setting: undefined });
    const isVerified = emailCheckFor({ ...identity, verifiedEmails }, claims, idp);
    const release = new Release(realm, application, user, name, attributes, isVerified, parts);
    note(
      'released',
      'step.released',
      { application: application.id, subject: name },
      release.claims('short'),
    );
    return release;
  }

  releaseOwn<A extends Application>(realm: Realm, application: A): OwnRelease<A> {
    noteForLog({ application: application.id });
    checkEnabled(application);
    return new OwnRelease(realm, application);
  }

  /** With no application, the token is for the realm itself, and holds all the user's claims. */
  async releaseFor(
    realm: Realm,
    application: Application | undefined,
    identity: Identity,
    held?: Held,
  ): Promise<Release> {
    if (application) return this.release(realm, application, identity, held);
    noteForLog({ application: undefined, subject: identity.subject });
    const claims = Object.entries((await this.standings.of(realm, identity, held)).claims).filter(
      ([, values]) => values.length > 0,
    );
    const released = claims.map(([name, values]) => ({ name, values }));
    return new Release(realm, THE_REALM, identity, identity.subject, released);
  }

  /** Whether a session may go on. If the IdP would now tell more, the user is sent there again. */
  async isInGoodStanding(realm: Realm, identity: Identity): Promise<boolean> {
    try {
      return (await this.standings.of(realm, identity)).lost.length === 0;
    } catch (error) {
      if (error instanceof Refusal && error.status < 500) return false;
      throw error;
    }
  }

  /** What is known of the user now. Refuses one whose account or IdP is no longer in good standing. */
  async currentClaims(realm: Realm, identity: Identity): Promise<Claims> {
    return (await this.standings.of(realm, identity)).claims;
  }

  accountOf(realm: Realm, identity: Identity): Promise<Account> {
    return this.standings.accountOf(realm, identity);
  }
}

/** A claim that the realm no longer knows could be the very one that bars the user. */
function checkKnows(realm: Realm, application: Application, lost: readonly string[]): void {
  const { id, claims } = application;
  const needed = lost.find(
    (name) => admitsBy(realm, application, name) || computesFrom(claims, name),
  );
  if (needed)
    throw new Refusal('login_required', `${id} needs ${needed}, which was not kept at sign-in`);
}

export function checkEnabled({ id, enabled }: Application): void {
  if (!enabled) throw new Refusal('application_disabled', `the application ${id} is disabled`);
}

export function accepts(application: Application | undefined, source: string): boolean {
  return application?.trustedIdps?.includes(source) ?? true;
}

export function checkAccepts(application: Application | undefined, source: string): void {
  if (accepts(application, source)) return;
  throw mismatch('idp_not_allowed', 'way to sign in', application?.trustedIdps, source);
}

function checkAccessRule({ allow }: Application, facts: Facts): void {
  if (!allow) return;
  const isAllowed = allow.evaluate(facts);
  note(
    'access',
    'step.access',
    { expression: allow.text, verdict: String(isAllowed) },
    inputsOf(allow, facts),
  );
  if (isAllowed) return;
  throw new Refusal('access_denied', `${allow.text} is false for ${facts.subject}`);
}

function subjectFor({ subject: claim }: Application, facts: Facts): string {
  if (!claim) return facts.subject;
  const [value] = valuesOf(facts.claims, claim);
  if (value) return value;
  throw new Refusal('claim_missing', `${facts.subject} has no ${claim}, which is the subject`);
}
