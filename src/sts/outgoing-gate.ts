import { Injectable } from '@nestjs/common';
import { type Claims, collectClaims, valuesOf } from '../claims/claims.js';
import type { Facts } from '../claims/expression.js';
import { type Identity, LOCAL } from '../claims/identity.js';
import { type NameStyle, wireName } from '../claims/names.js';
import { applyRules } from '../claims/rules.js';
import { mismatch, Refusal } from '../errors/refusal.js';
import type { Realm } from '../realms/realm.js';
import type { Application, ReleaseRule } from '../realms/schema/application.js';
import { Accounts } from './accounts.js';

/** Leave to tell one application about one user. Every token is written from one of these. */
class Release<A extends Application = Application> {
  constructor(
    readonly realm: Realm,
    readonly application: A,
    readonly identity: Identity,
    /** The user's name at this application. */
    readonly subject: string,
    private readonly released: readonly { rule: ReleaseRule; values: readonly string[] }[],
  ) {}

  /** The released claims, under their names on the wire. */
  claims(style: NameStyle): Claims {
    return collectClaims(
      this.released.map(({ rule, values }) => [rule.as ?? wireName(rule.name, style), values]),
    );
  }

  /** The released claims, under their short names. */
  get ownClaims(): Claims {
    return collectClaims(this.released.map(({ rule, values }) => [rule.name, values]));
  }
}

// Only the type leaves this file, so only the gate can make one.
export type { Release };

/** The one check before any token leaves, by whatever route. */
@Injectable()
export class OutgoingGate {
  constructor(private readonly accounts: Accounts) {}

  async release<A extends Application>(
    realm: Realm,
    application: A,
    identity: Identity,
  ): Promise<Release<A>> {
    checkEnabled(application);
    checkAccepts(application, identity.source);
    const { subject, source, authentication } = identity;
    const claims = await this.currentClaims(realm, identity);
    const facts = { subject, source, method: authentication.method, claims };
    checkAccessRule(application, facts);
    const released = applyRules(application.claims, facts);
    return new Release(realm, application, identity, subjectFor(application, facts), released);
  }

  async isInGoodStanding(realm: Realm, identity: Identity): Promise<boolean> {
    try {
      await this.currentClaims(realm, identity);
      return true;
    } catch (error) {
      if (error instanceof Refusal && error.status < 500) return false;
      throw error;
    }
  }

  /** What is known of the user now. Refuses one whose account or IdP is no longer in good standing. */
  async currentClaims(realm: Realm, { subject, source, claims }: Identity): Promise<Claims> {
    if (source !== LOCAL && !realm.trustedIdps.get(source)?.enabled) {
      throw new Refusal('idp_disabled', `the trusted IdP ${source} is disabled or removed`);
    }
    if (claims) return claims;
    const account = await this.accounts.find(realm, subject);
    if (!account) throw new Refusal('user_unknown', `there is no user ${subject}`);
    if (!account.enabled) throw new Refusal('user_disabled', `the user ${subject} is disabled`);
    return account.claims;
  }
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
  if (!allow || allow.evaluate(facts)) return;
  throw new Refusal('access_denied', `${allow.text} is false for ${facts.subject}`);
}

function subjectFor({ subject: claim }: Application, facts: Facts): string {
  if (!claim) return facts.subject;
  const [value] = valuesOf(facts.claims, claim);
  if (value) return value;
  throw new Refusal('claim_missing', `${facts.subject} has no ${claim}, which is the subject`);
}
