import { Injectable } from '@nestjs/common';
import type { Answer } from '../../../base/http/answer.js';
import { Invitations } from '../../services/invitations.js';
import type { RealmVisit } from '../console-visit.js';
import { type Report, Reports } from '../reports.js';
import { show } from '../show.js';
import { personUrl } from './addresses.js';

const NAMES = { invitation: 'invitation', reset: 'reset link' } as const;

/** Makes a link for a user. The admin sees it only if the user has not got it by mail. */
@Injectable()
export class LinkPage {
  constructor(
    private readonly invitations: Invitations,
    private readonly reports: Reports,
  ) {}

  /** `earlier` is what the same form has done before. */
  async send(
    visit: RealmVisit,
    subject: string,
    purpose: keyof typeof NAMES,
    ...earlier: Report[]
  ): Promise<Answer> {
    const link = await this.invitations.make(visit.admin, visit.realm.id, subject, purpose, {});
    const [page, what] = [personUrl(visit, subject), NAMES[purpose]];
    // No report may hold a secret, so the link is on the answer itself.
    if (!link.mailed)
      return show(visit, 'people/link', { subject, page, what, link, reports: earlier });
    const text = `The ${what} was mailed to ${link.mailedTo}.`;
    return this.reports.tell(visit, page, ...earlier, { tone: 'done', text });
  }
}
