import { Get, Param } from '@nestjs/common';
import { withQuery } from '../../../base/http/addresses.js';
import { type Answer, redirect } from '../../../base/http/answer.js';
import { queryOf } from '../../../base/http/parameters.js';
import { displayName } from '../../../peers/peer.js';
import { Peers } from '../../../peers/peers.js';
import { Realms } from '../../../realms/realms.js';
import { referencesIn } from '../../../trace/references.js';
import { may, maySeePeople } from '../../access/admin.js';
import { filterIn, TRACE_FILTERS, TraceSearch } from '../../services/diagnosis/trace-search.js';
import { ConsolePages } from '../console-pages.js';
import {
  AdminVisit,
  type ConsoleVisit,
  OpenToHelpdesk,
  type RealmVisit,
} from '../console-visit.js';
import { APPLICATIONS, type PeerKind, peerUrl, TRUSTED_IDPS } from '../peer-kinds.js';
import { PeopleFinder } from '../people/people-finder.js';
import { realmPageUrl, show } from '../show.js';
import { peerOptions } from './peer-options.js';

const PAGE_SIZE = 25;

@ConsolePages('admin')
@OpenToHelpdesk()
export class TracesController {
  constructor(
    private readonly realms: Realms,
    private readonly traces: TraceSearch,
    private readonly peers: Peers,
    private readonly people: PeopleFinder,
  ) {}

  /** Takes a reference, any text that holds one, or a person's name. */
  @Get('find')
  async find(@AdminVisit() visit: ConsoleVisit): Promise<Answer> {
    const given = queryOf(visit.request).require('reference').trim();
    const realms = this.realms.all.filter(({ id }) => maySeePeople(visit.admin, id));
    for (const { id } of realms) {
      const trace = await this.traces.find(visit.admin, id, given);
      if (trace) return redirect(`${realmPageUrl(visit.url, id)}/traces/${trace.reference}`);
    }
    const person = await this.people.pageFor(visit, given);
    if (person) return person;
    const off = realms.filter(({ traces }) => traces.keep === 0).map(({ name }) => name);
    return show(visit, 'no-trace', { reference: referencesIn(given)[0], off }, 404);
  }

  @Get('realms/:realm/traces')
  async list(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const { admin, realm, request } = visit;
    const query = queryOf(request);
    const asked = Object.fromEntries(TRACE_FILTERS.map((name) => [name, query.get(name)]));
    const all = await this.traces.list(admin, realm.id, filterIn(query));
    const pages = Math.max(1, Math.ceil(all.length / PAGE_SIZE));
    const page = Math.min(Math.max(1, Math.floor(Number(query.get('page'))) || 1), pages);
    const urlOf = (number: number): string | false =>
      number >= 1 &&
      number <= pages &&
      withQuery(`${realmPageUrl(visit.url, realm.id)}/traces`, { ...asked, page: String(number) });
    return show(visit, 'traces', {
      ...(await peerOptions(this.peers, realm)),
      isOff: realm.traces.keep === 0,
      mayEdit: may(admin, 'editor', realm.id),
      asked,
      isSearch: Object.values(asked).some(Boolean),
      total: all.length,
      traces: all.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE),
      paging: {
        summary: `Page ${page} of ${pages}`,
        previous: urlOf(page - 1),
        next: urlOf(page + 1),
      },
    });
  }

  @Get('realms/:realm/traces/:reference')
  async show(@AdminVisit() visit: RealmVisit, @Param('reference') given: string): Promise<Answer> {
    const { admin, realm } = visit;
    const trace = await this.traces.find(admin, realm.id, given);
    if (!trace) {
      const off = realm.traces.keep === 0 ? [realm.name] : [];
      return show(visit, 'no-trace', { reference: referencesIn(given)[0], off }, 404);
    }
    return show(visit, 'trace', {
      trace,
      application: await this.linkTo(visit, APPLICATIONS, trace.application),
      idp: await this.linkTo(visit, TRUSTED_IDPS, trace.source),
      mayEdit: may(admin, 'editor', realm.id),
    });
  }

  private async linkTo(
    visit: RealmVisit,
    kind: PeerKind,
    id = '',
  ): Promise<{ name: string; url: string | false } | undefined> {
    const mayOpen = may(visit.admin, 'viewer', visit.realm.id);
    const peer = await this.peers[kind.list].withId(visit.realm, id);
    return peer && { name: displayName(peer), url: mayOpen && peerUrl(visit, kind, peer.id) };
  }
}
