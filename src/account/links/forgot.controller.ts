import { Controller, Get, Param, Post } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { Answer, redirect } from '../../base/http/answer.js';
import { noteWishes } from '../../base/http/language-choice.js';
import { revisitablePage } from '../../base/http/pages.js';
import { formOf, queryOf } from '../../base/http/parameters.js';
import { Audit } from '../../base/log/audit.js';
import { isRandomId } from '../../base/text/secrets.js';
import { CurrentVisit, IN_REALM, pathInRealm, type Visit } from '../../realms/visit.js';
import { follow, followedId, nextId } from '../../sign-in/bookmark-ids.js';
import { Bookmarks } from '../../sign-in/bookmarks.js';
import { ForgottenPasswords } from './forgotten-passwords.js';

const PATHS = ['forgot', 'forgot/:id'];

/** "Forgot your password?". `id` names the sign-in that the user comes from, which may be over. */
@Controller(IN_REALM)
export class ForgotController {
  constructor(
    private readonly forgotten: ForgottenPasswords,
    private readonly bookmarks: Bookmarks,
    private readonly audit: Audit,
  ) {}

  @Get(PATHS)
  async show(@CurrentVisit() visit: Visit, @Param('id') id?: string): Promise<Answer> {
    await this.enter(visit, id);
    return forgotPage(visit, id, { hasAsked: queryOf(visit.request).get('asked') !== undefined });
  }

  /** Another site's form could do no more than its author can, so this one has no csrf field. */
  @Post(PATHS)
  async ask(@CurrentVisit() visit: Visit, @Param('id') id?: string): Promise<Answer> {
    await this.enter(visit, id);
    const username = (await formOf(visit.request)).get('username')?.trim() ?? '';
    try {
      const mail = await this.forgotten.ask(visit, username, followedId(visit) && nextId(visit));
      const answer = redirect(`${urlOf(visit, 'forgot', id)}?asked=1`);
      return new Answer((response) => {
        answer.send(response);
        setImmediate(mail);
      });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return forgotPage(visit, id, { username, problem: this.audit.refused(error) });
    }
  }

  private async enter(visit: Visit, id?: string): Promise<void> {
    if (!visit.realm.account.resetPassword)
      throw new Refusal('not_found', 'the realm has not turned resetPassword on');
    if (id === undefined) return;
    if (!isRandomId(id)) throw new Refusal('not_found', 'that is not the id of a sign-in');
    follow(visit, id);
    noteWishes(visit.request, (await this.bookmarks.followed(visit))?.languages);
  }
}

const urlOf = ({ realm }: Visit, path: string, id?: string): string =>
  `${realm.url}/${path}${id ? `/${id}` : ''}`;

function forgotPage(
  visit: Visit,
  id: string | undefined,
  state: { hasAsked?: boolean; username?: string; problem?: Refusal },
): Answer {
  const urls = { url: urlOf(visit, 'forgot', id), backUrl: urlOf(visit, 'start-again', id) };
  const data = { ...state, ...urls, here: pathInRealm(visit) };
  return revisitablePage(visit.realm, 'forgot', data, state.problem?.status);
}
