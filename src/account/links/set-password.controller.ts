import { Controller, Get, Param, Post } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import type { Answer } from '../../base/http/answer.js';
import { noteWishes, pickUnlessPicked } from '../../base/http/language-choice.js';
import { revisitablePage } from '../../base/http/pages.js';
import { formOf } from '../../base/http/parameters.js';
import { Audit } from '../../base/log/audit.js';
import { digest, randomId, sameSecret } from '../../base/text/secrets.js';
import { PASSWORD } from '../../claims/methods.js';
import { NewPasswords } from '../../credentials/password/new-passwords.js';
import { type Account, localIdentity } from '../../directory/account.js';
import { Accounts } from '../../directory/accounts.js';
import { CurrentVisit, IN_REALM, pathInRealm, type Visit } from '../../realms/visit.js';
import { SignInFlow } from '../../sign-in/flow.js';
import { RosterWatch } from '../../sign-out/roster-watch.js';
import { ACCOUNT_PATH } from '../account-holders.js';
import { ChangeMails } from '../mail/change-mails.js';
import { type Link, LINK_PATH, type OpenLink, PasswordLinks } from './password-links.js';

const COOKIE = 'link-form';

/** Where an invitation or a reset leads. A mail scanner opens links, so only the form spends one. */
@Controller(`${IN_REALM}/${LINK_PATH}`)
export class SetPasswordController {
  constructor(
    private readonly links: PasswordLinks,
    private readonly newPasswords: NewPasswords,
    private readonly accounts: Accounts,
    private readonly watch: RosterWatch,
    private readonly notices: ChangeMails,
    private readonly flow: SignInFlow,
    private readonly audit: Audit,
  ) {}

  @Get(':token')
  show(@CurrentVisit() visit: Visit, @Param('token') token: string): Promise<Answer> {
    return this.withLink(visit, token, async (open) => formPage(visit, token, open));
  }

  @Post(':token')
  set(@CurrentVisit() visit: Visit, @Param('token') token: string): Promise<Answer> {
    return this.withLink(visit, token, async (open) => {
      const form = await formOf(visit.request);
      const changed = await this.change(visit, open, form.get('password', Infinity) ?? '');
      // Another site's form, with a link of its own, must not sign this browser in as somebody else.
      const expected = csrfOf(visit, token);
      const isFromOurForm = expected !== undefined && sameSecret(form.get('csrf') ?? '', expected);
      const signedIn = isFromOurForm ? await this.signIn(visit, open.link, changed) : undefined;
      return signedIn ?? donePage(visit, open.link);
    });
  }

  /** The link is tied to the password's stamp, so of several requests only one gets past setting it. */
  private async change(visit: Visit, open: OpenLink, password: string): Promise<Account> {
    const { realm } = visit;
    const { link, account } = open;
    const hash = await this.newPasswords.hashOf(visit, account, password);
    const hadOne = await this.accounts.hasPassword(realm, account);
    const changed = await this.accounts.setPassword(realm, account, hash).catch(asLinkExpired);
    this.watch.endUser(realm, account.username, 'access', 'new credentials');
    this.audit.record('password_set', { by: link.purpose });
    if (hadOne || link.purpose !== 'invitation')
      this.notices.send(visit, changed, 'password changed');
    await this.links.removeAll(realm, account).catch((error) => this.audit.refused(error));
    return changed;
  }

  /** As if she had typed the password, so a second factor is still asked for. */
  private async signIn(visit: Visit, link: Link, account: Account): Promise<Answer | undefined> {
    if (link.language) pickUnlessPicked(visit.realm, visit.request, link.language);
    const languages = link.language === undefined ? undefined : [link.language];
    const request = { demands: {}, returnPath: pathAfter(link), languages };
    try {
      return await this.flow.beginAs(visit, request, localIdentity(account, PASSWORD));
    } catch (error) {
      // The password is set all the same, which an error page would not tell her.
      this.audit.refused(error);
      return undefined;
    }
  }

  private async withLink(
    visit: Visit,
    token: string,
    act: (open: OpenLink) => Promise<Answer>,
  ): Promise<Answer> {
    let open: OpenLink | undefined;
    try {
      open = await this.links.open(visit.realm, token);
      if (open.link.language) noteWishes(visit.request, [open.link.language]);
      return await act(open);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.code === 'link_expired') return expiredPage(visit, this.audit.refused(error));
      if (!open) throw error;
      return formPage(visit, token, open, this.audit.refused(error));
    }
  }
}

function asLinkExpired(error: unknown): never {
  const isLate = error instanceof Refusal && error.code === 'login_required';
  throw isLate ? new Refusal('link_expired', error.detail) : error;
}

function pathAfter({ purpose, signIn }: Link): string {
  if (signIn) return `/start-again/${signIn}`;
  return purpose === 'forgotten' ? '/' : ACCOUNT_PATH;
}

function csrfOf({ cookies }: Visit, token: string): string | undefined {
  const secret = cookies.get(COOKIE);
  return secret && digest(`${secret} ${token}`);
}

function formPage(visit: Visit, token: string, open: OpenLink, problem?: Refusal): Answer {
  const { realm, cookies } = visit;
  if (!cookies.get(COOKIE)) cookies.set(COOKIE, randomId());
  const data = {
    here: pathInRealm(visit),
    url: `${realm.url}/${LINK_PATH}/${token}`,
    csrf: csrfOf(visit, token),
    username: open.account.username,
    isInvitation: open.link.purpose === 'invitation',
    minimumLength: realm.account.minimumPasswordLength,
    problem,
  };
  return revisitablePage(realm, 'set-password', data, problem?.status);
}

function donePage({ realm }: Visit, link: Link): Answer {
  const data = { username: link.username, url: realm.url + pathAfter(link) };
  return revisitablePage(realm, 'password-set', data);
}

function expiredPage(visit: Visit, problem: Refusal): Answer {
  const { realm } = visit;
  const data = { here: pathInRealm(visit), problem, mayAsk: realm.account.resetPassword };
  return revisitablePage(realm, 'link-expired', data, problem.status);
}
