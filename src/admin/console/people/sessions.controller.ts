import { Get, Post } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import { withQuery } from '../../../base/http/addresses.js';
import type { Answer } from '../../../base/http/answer.js';
import { formOf, type Parameters, queryOf } from '../../../base/http/parameters.js';
import { People } from '../../services/people/people.js';
import { SignIns } from '../../services/sign-ins.js';
import { ConsolePages } from '../console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, OpenToHelpdesk, type RealmVisit } from '../console-visit.js';
import { type Report, Reports } from '../reports.js';
import { show } from '../show.js';
import { personUrl, sessionsUrl } from './addresses.js';
import { EndWording } from './end-wording.js';
import { HeldLists } from './held-lists.js';
import { PeopleFinder } from './people-finder.js';

const PAGE_SIZE = 25;

@ConsolePages(`${IN_CONSOLE_REALM}/sessions`)
@OpenToHelpdesk()
export class SessionsController {
  constructor(
    private readonly signIns: SignIns,
    private readonly people: People,
    private readonly finder: PeopleFinder,
    private readonly lists: HeldLists,
    private readonly wording: EndWording,
    private readonly reports: Reports,
  ) {}

  @Get()
  async list(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const query = queryOf(visit.request);
    const search = query.get('subject')?.trim() || undefined;
    const found = search ? await this.people.find(visit.admin, visit.realm.id, search) : [];
    // The list of namesakes links to each by her subject, which may be another's name too.
    const isChosen = query.get('exact') !== undefined;
    const meant = isChosen ? found.filter(({ subject }) => subject === search) : found;
    const rows = await this.finder.rowsOf(visit, meant);
    if (search && rows.length !== 1) {
      const people = rows.map((one) => ({
        ...one,
        page: withQuery(sessionsUrl(visit), { subject: one.subject, exact: 'true' }),
      }));
      return show(visit, 'people/sessions', { search, people });
    }

    const [person] = rows;
    const subject = person?.subject;
    const listed = async (kind: 'sessions' | 'grants', parameter: string): Promise<object> => {
      const cursor = query.get(parameter);
      const { items, next } = await this.lists[kind](visit, { subject, cursor, limit: PAGE_SIZE });
      const at = (place?: string): string =>
        `${withQuery(sessionsUrl(visit), { subject, exact: subject && 'true', [parameter]: place })}#${kind}`;
      return { items, first: cursor && at(), next: next && at(next) };
    };
    return show(visit, 'people/sessions', {
      search,
      person,
      sessions: await listed('sessions', 'cursor'),
      grants: await listed('grants', 'grantsCursor'),
      mayEnd: subject
        ? !(await this.lists.obstacle(visit, subject))
        : await this.lists.mayHelpSomebody(visit),
    });
  }

  /** Ends one session, one grant, or else all that a subject has. A person's page sends its forms here too. */
  @Post()
  async end(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const form = await formOf(visit.request);
    const subject = form.get('subject');
    const reports = await this.carryOut(visit, form).catch((error: unknown): Report[] => {
      if (!(error instanceof Refusal && error.code === 'not_found')) throw error;
      const one = ['session', 'grant'].find((kind) => form.get(kind));
      return one
        ? [{ tone: 'done', text: `That ${one} had ended already.` }]
        : [{ tone: 'problem', text: 'Nothing was ended: the realm knows nobody of this name.' }];
    });
    const back =
      subject && form.get('from') === 'person'
        ? personUrl(visit, subject)
        : withQuery(sessionsUrl(visit), { subject, exact: subject && 'true' });
    return this.reports.tell(visit, back, ...reports);
  }

  private async carryOut({ admin, realm }: RealmVisit, form: Parameters): Promise<Report[]> {
    const [session, grant] = [form.get('session'), form.get('grant')];
    if (session)
      return this.wording.of(realm, await this.signIns.endSession(admin, realm.id, session));
    if (grant) {
      await this.signIns.endGrant(admin, realm.id, grant);
      const text =
        'Ended 1 grant. Its application is not told, and finds out when it next uses it.';
      return [{ tone: 'done', text }];
    }
    const whose = { subject: form.require('subject') };
    return this.wording.of(realm, await this.signIns.endAccess(admin, realm.id, whose));
  }
}
