import { Injectable } from '@nestjs/common';
import { PeerNames } from '../../../account/peer-names.js';
import { Refusal } from '../../../base/errors/refusal.js';
import { type Answer, redirect } from '../../../base/http/answer.js';
import { Realms } from '../../../realms/realms.js';
import { maySeePeople } from '../../access/admin.js';
import { People } from '../../services/people/people.js';
import type { PersonMatch } from '../../services/people/statuses.js';
import type { ConsoleVisit, RealmVisit } from '../console-visit.js';
import { show } from '../show.js';
import { personUrl } from './addresses.js';

const HOMES = {
  file: "In the realm's files",
  stored: 'Stored user',
  directory: 'In a directory',
  unknown: 'The account is gone, or out of reach',
} as const;

export interface PersonRow extends PersonMatch {
  readonly page: string;
  /** Where her account is, in words. */
  readonly home: string;
  readonly realmName: string;
}

export interface FoundPeople {
  readonly people: readonly PersonRow[];
  /** The names of realms whose directory or database did not answer. */
  readonly unsearched: readonly string[];
}

/** Finds people for the pages. One directory that is down hides nobody in other realms. */
@Injectable()
export class PeopleFinder {
  constructor(
    private readonly realms: Realms,
    private readonly people: People,
    private readonly names: PeerNames,
  ) {}

  /** For the box in the header: her page, or a choice. Nothing if nobody bears the name. */
  async pageFor(visit: ConsoleVisit, name: string): Promise<Answer | undefined> {
    const realms = this.realms.all.filter(({ id }) => maySeePeople(visit.admin, id));
    const found = await Promise.all(realms.map((realm) => this.inRealm({ ...visit, realm }, name)));
    const people = found.flatMap((one) => one.people);
    const unsearched = found.flatMap((one) => one.unsearched);
    if (people.length > 1 || unsearched.length > 0)
      return show(
        visit,
        'people/found',
        { name, people, unsearched },
        people.length > 0 ? 200 : 404,
      );
    return people[0] && redirect(people[0].page);
  }

  async inRealm(visit: RealmVisit, name: string): Promise<FoundPeople> {
    try {
      const matches = await this.people.find(visit.admin, visit.realm.id, name);
      return { people: await this.rowsOf(visit, matches), unsearched: [] };
    } catch (error) {
      if (!(error instanceof Refusal) || error.status < 500) throw error;
      return { people: [], unsearched: [visit.realm.name] };
    }
  }

  rowsOf(visit: RealmVisit, matches: readonly PersonMatch[]): Promise<PersonRow[]> {
    return Promise.all(matches.map((match) => this.rowOf(visit, match)));
  }

  async rowOf(visit: RealmVisit, match: PersonMatch): Promise<PersonRow> {
    const { subject, kind, trustedIdp = '' } = match;
    const home =
      kind === 'federated'
        ? `Signs in at ${await this.names.of(visit.realm, 'trustedIdps', trustedIdp)}`
        : HOMES[kind];
    return { ...match, page: personUrl(visit, subject), home, realmName: visit.realm.name };
  }
}
