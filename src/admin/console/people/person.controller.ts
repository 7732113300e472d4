import { Get, Param, Post } from '@nestjs/common';
import { PeerNames } from '../../../account/peer-names.js';
import { Refusal } from '../../../base/errors/refusal.js';
import { withQuery } from '../../../base/http/addresses.js';
import type { Answer } from '../../../base/http/answer.js';
import { formOf } from '../../../base/http/parameters.js';
import { OTP, RECOVERY } from '../../../claims/identity.js';
import { PASSKEY } from '../../../claims/methods.js';
import { Traces } from '../../../trace/traces.js';
import { may } from '../../access/admin.js';
import { Factors } from '../../services/factors.js';
import { People } from '../../services/people/people.js';
import { UserStates } from '../../services/people/user-states.js';
import { ServedRealms } from '../../services/served-realms.js';
import { ConsolePages } from '../console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, OpenToHelpdesk, type RealmVisit } from '../console-visit.js';
import { type Report, Reports } from '../reports.js';
import { realmPageUrl, show } from '../show.js';
import { personUrl } from './addresses.js';
import { counted, EndWording } from './end-wording.js';
import { HeldLists } from './held-lists.js';
import { LinkPage } from './link-page.js';
import { PeopleFinder } from './people-finder.js';
import { cautionsAbout } from './shared-addresses.js';

const SHOWN = 10;
/** Of her sessions, and of her grants. The latest of these are shown. */
const LOOKED_AT = 1000;

const FACTORS: Readonly<Record<string, string>> = {
  [OTP]: 'Authenticator app',
  [PASSKEY]: 'Passkey',
  [RECOVERY]: 'Recovery codes',
};

const done = (text: string): Report => ({ tone: 'done', text });

/** One person's page, and what a helpdesk does from it. */
@ConsolePages(`${IN_CONSOLE_REALM}/people/:subject`)
@OpenToHelpdesk()
export class PersonController {
  constructor(
    private readonly served: ServedRealms,
    private readonly people: People,
    private readonly states: UserStates,
    private readonly factors: Factors,
    private readonly traces: Traces,
    private readonly finder: PeopleFinder,
    private readonly lists: HeldLists,
    private readonly links: LinkPage,
    private readonly names: PeerNames,
    private readonly wording: EndWording,
    private readonly reports: Reports,
  ) {}

  @Get()
  async show(@AdminVisit() visit: RealmVisit, @Param('subject') name: string): Promise<Answer> {
    const { admin, realm, url } = visit;
    const person = await this.people.get(admin, realm.id, name);
    const { subject } = person;
    const hers = { subject, limit: LOOKED_AT };
    const [sessions, grants, factors, traces, obstacle] = await Promise.all([
      this.lists.sessions(visit, hers),
      this.lists.grants(visit, hers),
      person.enabled === undefined ? undefined : this.factors.list(admin, realm.id, subject),
      this.traces.list(realm, { subject }),
      this.lists.obstacle(visit, subject),
    ]);
    const consents = person.consents.map(async (one) => ({
      ...one,
      application: await this.names.of(realm, 'applications', one.application),
    }));
    const about = (path: string, more = {}): string =>
      withQuery(realmPageUrl(url, realm.id) + path, { subject, ...more });
    return show(visit, 'people/person', {
      person: { ...person, ...(await this.finder.rowOf(visit, person)) },
      cautions: cautionsAbout(person.sharedAddresses).filter(
        ({ text }) => !visit.reports.some((told) => told.text === text),
      ),
      shown: SHOWN,
      sessions: sessions.items,
      grants: grants.items,
      consents: await Promise.all(consents),
      factors: factors?.map((one) => ({ ...one, label: FACTORS[one.factor] ?? one.factor })),
      traces,
      areTracesOff: realm.traces.keep === 0 || realm.traces.count === 0,
      allHeld: about('/sessions', { exact: 'true' }),
      allTraces: about('/traces'),
      events: may(admin, 'viewer', realm.id) && about('/events'),
      obstacle,
      mayEdit: person.hasPassword !== undefined && (await this.served.mayEdit(admin, realm.id)),
    });
  }

  @Post('invitation')
  invite(@AdminVisit() visit: RealmVisit, @Param('subject') name: string): Promise<Answer> {
    return this.links.send(visit, name, 'invitation');
  }

  @Post('reset')
  reset(@AdminVisit() visit: RealmVisit, @Param('subject') name: string): Promise<Answer> {
    return this.links.send(visit, name, 'reset');
  }

  @Post('unlock')
  async unlock(@AdminVisit() visit: RealmVisit, @Param('subject') name: string): Promise<Answer> {
    const lifted = await this.states.unlock(visit.admin, visit.realm.id, name);
    const text = lifted ? `Lifted ${counted(lifted, 'lock-out')}.` : `${name} was not locked out.`;
    return this.back(visit, name, [done(text)]);
  }

  @Post('disable')
  async disable(@AdminVisit() visit: RealmVisit, @Param('subject') name: string): Promise<Answer> {
    const { admin, realm } = visit;
    const { changed, ended } = await this.states.setEnabled(admin, realm.id, name, false);
    if (!changed) return this.back(visit, name, [done(`${name} was disabled already.`)]);
    return this.back(visit, name, await this.wording.of(realm, ended, `Disabled ${name}.`));
  }

  @Post('enable')
  async enable(@AdminVisit() visit: RealmVisit, @Param('subject') name: string): Promise<Answer> {
    const { changed } = await this.states.setEnabled(visit.admin, visit.realm.id, name, true);
    return this.back(visit, name, [
      done(changed ? `Enabled ${name}.` : `${name} was enabled already.`),
    ]);
  }

  @Post('remove-factor')
  async removeFactor(
    @AdminVisit() visit: RealmVisit,
    @Param('subject') name: string,
  ): Promise<Answer> {
    const { admin, realm, request } = visit;
    const id = (await formOf(request)).get('factor') ?? '';
    try {
      const hasCodes = async (): Promise<boolean> =>
        (await this.factors.list(admin, realm.id, name)).some(
          (one) => one.factor === RECOVERY && one.id !== id,
        );
      const hadCodes = await hasCodes();
      const ended = await this.factors.remove(admin, realm.id, name, id, { isReported: true });
      const what =
        hadCodes && !(await hasCodes())
          ? 'Removed the factor. It was the last, so the recovery codes went with it.'
          : 'Removed the factor.';
      return await this.back(visit, name, await this.wording.of(realm, ended, what));
    } catch (error) {
      if (!(error instanceof Refusal && error.code === 'not_found')) throw error;
      return this.back(visit, name, [done('That factor had been removed already.')]);
    }
  }

  private back(visit: RealmVisit, subject: string, reports: readonly Report[]): Promise<Answer> {
    return this.reports.tell(visit, personUrl(visit, subject), ...reports);
  }
}
