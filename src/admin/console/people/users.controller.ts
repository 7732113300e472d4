import { Get, Param, Post } from '@nestjs/common';
import { isDatabaseOutage, Refusal } from '../../../base/errors/refusal.js';
import { withQuery } from '../../../base/http/addresses.js';
import type { Answer } from '../../../base/http/answer.js';
import { formOf, queryOf } from '../../../base/http/parameters.js';
import { invalid, InvalidEdit } from '../../../realms/editing/invalid-edit.js';
import { EndReports } from '../../../sign-out/end-reports.js';
import { subjectKey, userHolder } from '../../../standing/holder.js';
import { afterOf, cursorAt } from '../../api/paging.js';
import type { Item } from '../../services/configuration.js';
import { People } from '../../services/people/people.js';
import { ServedRealms } from '../../services/served-realms.js';
import { Users } from '../../services/users.js';
import { ConsolePages } from '../console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, OpenToHelpdesk, type RealmVisit } from '../console-visit.js';
import { EffectStep } from '../effect/effect-step.js';
import { type Report, Reports } from '../reports.js';
import { show } from '../show.js';
import { personUrl, usersUrl } from './addresses.js';
import { asShown, controlsOf, shownIn, textsOf, typedIn, withChanges } from './claims-form.js';
import { EndWording } from './end-wording.js';
import { LinkPage } from './link-page.js';
import { PeopleFinder } from './people-finder.js';
import { cautionsAbout } from './shared-addresses.js';

const PAGE_SIZE = 50;

/** The users that the broker keeps itself. Only their list is open to a helpdesk. */
@ConsolePages(IN_CONSOLE_REALM)
export class UsersController {
  constructor(
    private readonly served: ServedRealms,
    private readonly users: Users,
    private readonly people: People,
    private readonly endReports: EndReports,
    private readonly effectStep: EffectStep,
    private readonly finder: PeopleFinder,
    private readonly links: LinkPage,
    private readonly wording: EndWording,
    private readonly reports: Reports,
  ) {}

  @Get('users')
  @OpenToHelpdesk()
  async list(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const { admin, realm, request } = visit;
    const query = queryOf(request);
    const [search, after] = [query.get('search')?.trim() || undefined, afterOf(query)];
    const [{ items, next }, found] = await Promise.all([
      this.users.list(admin, realm.id, { search, after, limit: PAGE_SIZE }),
      search && !after ? this.finder.inRealm(visit, search) : undefined,
    ]);
    const listed = new Set(items.map(({ id }) => subjectKey(id)));
    return show(visit, 'people/users', {
      search,
      users: items.map((item) => rowOf(visit, item)),
      people: found?.people.filter(({ subject }) => !listed.has(subjectKey(subject))) ?? [],
      unsearched: found?.unsearched,
      first: after && withQuery(usersUrl(visit), { search }),
      next: next && withQuery(usersUrl(visit), { search, cursor: cursorAt(next) }),
      mayAdd: await this.served.mayEdit(admin, realm.id),
    });
  }

  @Get('users/new')
  async addForm(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    await this.served.toEdit(visit.admin, visit.realm.id);
    return show(visit, 'people/user-form', { ...controlsOf({}), invite: true });
  }

  @Post('users/new')
  async add(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const { admin, realm, request } = visit;
    await this.served.toEdit(admin, realm.id);
    const form = await formOf(request);
    const username = form.get('username')?.trim() ?? '';
    const [typed, invite] = [typedIn(form), form.get('invite') !== undefined];
    let claims: object;
    try {
      if (!username) throw invalid(['username'], 'is missing');
      claims = withChanges({}, asShown({}), typed);
      await this.users.create(admin, realm.id, withClaims({ username }, claims));
    } catch (error) {
      const refused = asInvalidEdit(error);
      const data = { ...controlsOf(typed, refused), username, invite };
      return show(visit, 'people/user-form', data, refused.status);
    }
    const added: Report[] = [
      { tone: 'done', text: `Added ${username}.` },
      ...(await this.cautions(visit, username, claims)),
    ];
    const page = personUrl(visit, username);
    if (!invite) return this.reports.tell(visit, page, ...added);
    return this.links.send(visit, username, 'invitation', ...added).catch((error: unknown) => {
      if (!(error instanceof Refusal)) throw error;
      const text = `No invitation was made: ${error.detail}.`;
      return this.reports.tell(visit, page, ...added, { tone: 'caution', text });
    });
  }

  @Get('people/:subject/edit')
  async editForm(@AdminVisit() visit: RealmVisit, @Param('subject') name: string): Promise<Answer> {
    const { id, value } = await this.toChange(visit, name);
    const user = { subject: id, page: personUrl(visit, id), shown: asShown(value.claims) };
    return show(visit, 'people/user-form', { ...controlsOf(textsOf(value.claims)), user });
  }

  @Post('people/:subject/edit')
  async edit(@AdminVisit() visit: RealmVisit, @Param('subject') name: string): Promise<Answer> {
    const { admin, realm, request } = visit;
    await this.served.toEdit(admin, realm.id);
    const form = await formOf(request);
    const [typed, shown, page] = [typedIn(form), shownIn(form), personUrl(visit, name)];
    const user = { subject: name, page, shown };
    try {
      const { id, etag, value } = await this.users.get(admin, realm.id, name);
      const claims = withChanges(value.claims, shown, typed);
      const next = withClaims(value, claims);
      const outcome = await this.effectStep.save(visit, () =>
        this.users.replace(admin, realm.id, id, next, etag),
      );
      if (outcome.preview)
        return show(visit, 'people/user-form', { ...controlsOf(typed), user, ...outcome });
      const text = outcome.result.etag === etag ? 'Nothing had changed.' : 'Saved.';
      const cautions = [...outcome.cautions, ...(await this.cautions(visit, id, claims))];
      return await this.reports.tell(visit, page, { tone: 'done', text }, ...cautions);
    } catch (error) {
      const refused = asInvalidEdit(error);
      const data = { ...controlsOf(typed, refused), user };
      return show(visit, 'people/user-form', data, refused.status);
    }
  }

  @Get('people/:subject/delete')
  async confirm(@AdminVisit() visit: RealmVisit, @Param('subject') name: string): Promise<Answer> {
    const { id, etag } = await this.toChange(visit, name);
    const preview = await this.effectStep.ifPossible(visit, () =>
      this.users.remove(visit.admin, visit.realm.id, id, etag),
    );
    return show(visit, 'people/delete', { subject: id, etag, preview, page: personUrl(visit, id) });
  }

  @Post('people/:subject/delete')
  async remove(@AdminVisit() visit: RealmVisit, @Param('subject') name: string): Promise<Answer> {
    const { admin, realm, request } = visit;
    const etag = (await formOf(request)).get('etag');
    try {
      const remove = (): Promise<void> => this.users.remove(admin, realm.id, name, etag);
      const ended = await this.endReports.after(realm, userHolder(name), remove);
      const reports = await this.wording.of(realm, ended, `Deleted ${name}.`);
      return await this.reports.tell(visit, usersUrl(visit), ...reports);
    } catch (error) {
      if (!(error instanceof Refusal && error.code === 'not_found')) throw error;
      const text = `${name} had been deleted already.`;
      return this.reports.tell(visit, usersUrl(visit), { tone: 'done', text });
    }
  }

  /** The user is saved by now, which an outage must not hide. Her page has the same cautions. */
  private cautions({ realm }: RealmVisit, username: string, claims: object): Promise<Report[]> {
    return this.people
      .sharedAddresses(realm, username, claims)
      .then(cautionsAbout, (error: unknown) => {
        if (isDatabaseOutage(error)) return [];
        throw error;
      });
  }

  private async toChange({ admin, realm }: RealmVisit, name: string): Promise<Item> {
    await this.served.toEdit(admin, realm.id);
    return this.users.get(admin, realm.id, name);
  }
}

function rowOf(visit: RealmVisit, { id, value }: Item): object {
  const { name, givenName, surname, email } = textsOf(value.claims);
  const knownAs = [name ?? [givenName, surname].join(' ').trim(), email?.split('\n')[0]];
  const page = personUrl(visit, id);
  return {
    subject: id,
    page,
    knownAs: knownAs.filter(Boolean),
    isDisabled: value.enabled === false,
  };
}

function withClaims({ claims: _was, ...user }: Record<string, unknown>, claims: object): object {
  return Object.keys(claims).length > 0 ? { ...user, claims } : user;
}

/** Whatever has stopped a form, it is shown again with what was typed. */
function asInvalidEdit(error: unknown): InvalidEdit {
  if (error instanceof InvalidEdit) return error;
  if (!(error instanceof Refusal) || error.code === 'admin_forbidden') throw error;
  if (error.code === 'item_exists') return invalid(['username'], 'is taken');
  return invalid([], error.detail);
}
