import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import { Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { DAY } from '../base/text/time.js';
import { type Claims, fullNamesIn, valuesOf } from '../claims/claims.js';
import type { Identity } from '../claims/identity.js';
import type { Realm } from '../realms/realm.js';
import { usernameKey } from '../realms/schema/users.js';

const VALUES_PER_CLAIM = 2;
const MAX_NAME_LENGTH = 256;
/** The latest to sign in under a name are kept. */
const PEOPLE_PER_NAME = 20;
const LEAST_KEPT = 30 * DAY;
/** A user who signs in again sooner, under the same names, costs one read. */
const RENEWED_AFTER = DAY;

/** A trusted IdP's user, who has no account here. */
export interface FederatedPerson {
  readonly subject: string;
  readonly source: string;
  /** Only those that name her. */
  readonly claims: Claims;
  readonly notedAt: number;
}

/** Lets an admin find a trusted IdP's users by the names that they signed in with. No right rests on it. */
@Injectable()
export class FederatedPeople {
  private readonly people: Records<FederatedPerson>;
  /** By name: subjects, of which the latest comes first. */
  private readonly bearers: Records<readonly string[]>;

  constructor(store: Store) {
    const kind = { version: 1, expendable: true };
    this.people = new Records(store, {
      ...kind,
      name: 'federated-person',
      payer: ({ subject }) => ({ user: subject }),
    });
    this.bearers = new Records(store, {
      ...kind,
      name: 'federated-name',
      payer: ([subject = '']) => ({ user: subject }),
    });
  }

  /** A failure stops no sign-in, and her next one tries again. */
  async note(realm: Realm, { subject, source, claims }: Identity): Promise<void> {
    if (!claims) return;
    const person = { subject, source, claims: namingClaims(claims), notedAt: Date.now() };
    await this.write(realm, person).catch(() => undefined);
  }

  withSubject(realm: Realm, subject: string): Promise<FederatedPerson | undefined> {
    return this.people.get(realm, subject);
  }

  /** Those who had this name at their latest sign-in, in any case. */
  async named(realm: Realm, name: string): Promise<FederatedPerson[]> {
    const key = usernameKey(name);
    const subjects = (await this.bearers.get(realm, key)) ?? [];
    const people = await Promise.all(subjects.map((one) => this.people.get(realm, one)));
    return people.flatMap((one) => (one && namesOf(one).includes(key) ? one : []));
  }

  private async write(realm: Realm, person: FederatedPerson): Promise<void> {
    const { subject, claims, notedAt } = person;
    const known = await this.people.get(realm, subject);
    const isRecent = known && notedAt < known.notedAt + RENEWED_AFTER;
    if (isRecent && isDeepStrictEqual(known.claims, claims)) return;
    const ttl = Math.max(LEAST_KEPT, realm.longestOfflineLifetime) + RENEWED_AFTER;
    const withHer = (others: readonly string[]): string[] =>
      [...new Set([subject, ...others])].slice(0, PEOPLE_PER_NAME);
    await Promise.all(
      namesOf(person).map(async (name) => {
        if (await this.bearers.add(realm, name, [subject], ttl)) return;
        await this.bearers.update(realm, name, withHer);
        await this.bearers.expire(realm, name, ttl);
      }),
    );
    await this.people.set(realm, subject, person, ttl);
  }
}

function namingClaims(claims: Claims): Claims {
  const kept = (values: readonly string[]): string[] =>
    [...new Set(values)].filter(fits).slice(0, VALUES_PER_CLAIM);
  const entries = Object.entries({
    name: kept(fullNamesIn(claims)),
    email: kept(valuesOf(claims, 'email')),
    upn: kept(valuesOf(claims, 'upn')),
  });
  return Object.fromEntries(entries.filter(([, values]) => values.length > 0));
}

function namesOf({ subject, source, claims }: FederatedPerson): string[] {
  const names = [subject.slice(source.length + 1), ...Object.values(claims).flat()];
  return [...new Set(names.filter(fits).map(usernameKey))];
}

const fits = (name: string): boolean => name.length <= MAX_NAME_LENGTH;
