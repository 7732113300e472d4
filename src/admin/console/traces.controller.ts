import { Get, Param } from '@nestjs/common';
import { type Answer, redirect } from '../../base/http/answer.js';
import { queryOf } from '../../base/http/parameters.js';
import { displayName } from '../../peers/peer.js';
import { Peers } from '../../peers/peers.js';
import { Realms } from '../../realms/realms.js';
import { Traces } from '../../trace/traces.js';
import { may, maySeePeople } from '../access/admin.js';
import { ConsolePages } from './console-pages.js';
import { AdminVisit, type ConsoleVisit, OpenToHelpdesk, type RealmVisit } from './console-visit.js';
import { APPLICATIONS, peerUrl } from './peer-kinds.js';
import { realmPageUrl, show } from './show.js';

const MAX_LISTED = 50;

@ConsolePages('admin')
@OpenToHelpdesk()
export class TracesController {
  constructor(
    private readonly realms: Realms,
    private readonly traces: Traces,
    private readonly peers: Peers,
  ) {}

  /** Takes a bare reference, or the whole message that an application was given. */
  @Get('find')
  async find(@AdminVisit() visit: ConsoleVisit): Promise<Answer> {
    const given = queryOf(visit.request).require('reference').trim();
    const [, reference = given] = /\breference:?\s+([\w-]+)/i.exec(given) ?? [];
    for (const realm of this.realms.all.filter(({ id }) => maySeePeople(visit.admin, id))) {
      const trace = await this.traces.find(realm, reference);
      if (trace) return redirect(`${realmPageUrl(visit.url, realm.id)}/traces/${trace.reference}`);
    }
    return show(visit, 'no-trace', { reference }, 404);
  }

  @Get('realms/:realm/traces')
  async list(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const all = await this.traces.list(visit.realm);
    const having = (wanted: string): object[] =>
      all.filter(({ outcome }) => outcome === wanted).slice(0, MAX_LISTED);
    return show(visit, 'traces', { refused: having('refused'), succeeded: having('succeeded') });
  }

  @Get('realms/:realm/traces/:reference')
  async show(
    @AdminVisit() visit: RealmVisit,
    @Param('reference') reference: string,
  ): Promise<Answer> {
    const trace = await this.traces.find(visit.realm, reference);
    if (!trace) return show(visit, 'no-trace', { reference }, 404);
    const { application: id } = trace;
    const found = id ? await this.peers.applications.withId(visit.realm, id) : undefined;
    const application = found && {
      name: displayName(found),
      url: peerUrl(visit, APPLICATIONS, found.id),
    };
    const mayEdit = may(visit.admin, 'editor', visit.realm.id);
    return show(visit, 'trace', { trace, application, mayEdit });
  }
}
