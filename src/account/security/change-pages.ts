import { Injectable } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { type Answer, redirect } from '../../base/http/answer.js';
import type { MessageKey } from '../../base/languages/messages.js';
import { Audit } from '../../base/log/audit.js';
import { pageFor, type ShownForm } from '../../credentials/shown-forms.js';
import { CodeHandOuts } from '../../sign-in/code-hand-outs.js';
import { ACCOUNT_PATH } from '../account-holders.js';
import { AccountNotices } from '../account-notices.js';
import { PeerNames } from '../peer-names.js';
import { isAgain, type Proved } from './fresh-sign-ins.js';
import type { Changed } from './own-changes.js';

/** A page with one form, which changes how the user signs in. */
export interface ChangePage {
  readonly view: string;
  /** Below the realm's URL. Its form is sent there too. */
  readonly path: string;
  readonly data?: Readonly<Record<string, unknown>> & { readonly forms?: readonly ShownForm[] };
}

/** Shows those pages, and says what has come of their forms. */
@Injectable()
export class ChangePages {
  constructor(
    private readonly notices: AccountNotices,
    private readonly handOuts: CodeHandOuts,
    private readonly names: PeerNames,
    private readonly audit: Audit,
  ) {}

  show(
    { visit, realm, account, csrf }: Proved,
    { view, path, data }: ChangePage,
    problem?: Refusal,
  ): Answer {
    const shared = {
      here: path,
      url: realm.url + path,
      csrf,
      account: account.username,
      isAgain: isAgain(visit),
    };
    return pageFor(data?.forms)(realm, view, { ...shared, ...data, problem }, problem?.status);
  }

  /** What the user can put right is shown beside her form. */
  async orAgain(user: Proved, page: ChangePage, act: () => Promise<Answer>): Promise<Answer> {
    try {
      return await act();
    } catch (error) {
      if (!(error instanceof Refusal) || error.code === 'login_required' || error.status >= 500)
        throw error;
      return this.show(user, page, this.audit.refused(error));
    }
  }

  async done(
    { realm }: Proved,
    { session, notTold, recoveryCodes }: Changed,
    key: MessageKey,
  ): Promise<Answer> {
    const names = await this.names.ofAll(realm, 'applications', notTold);
    const unreached = { key: 'account.sessions.notReached', names, isProblem: true } as const;
    const url = await this.notices.leave(
      realm,
      session,
      key,
      names.length > 0 ? [{ key }, unreached] : [{ key }],
    );
    if (!recoveryCodes) return redirect(url);
    return this.handOuts.begin(realm, session, recoveryCodes, url);
  }

  /** For a form about something that is gone, as after a second click or in a second tab. */
  back({ realm }: Proved): Answer {
    return redirect(realm.url + ACCOUNT_PATH);
  }
}
