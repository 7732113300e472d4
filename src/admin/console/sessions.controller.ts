import { Get, Post } from '@nestjs/common';
import { Refusal } from '../../base/errors/refusal.js';
import { type Fields, withQuery } from '../../base/http/addresses.js';
import { type Answer, redirect } from '../../base/http/answer.js';
import { formOf, queryOf } from '../../base/http/parameters.js';
import { displayName } from '../../peers/peer.js';
import { Peers } from '../../peers/peers.js';
import type { Realm } from '../../realms/realm.js';
import { SignIns } from '../services/sign-ins.js';
import { ConsolePages } from './console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, OpenToHelpdesk, type RealmVisit } from './console-visit.js';
import { Editability } from './editability.js';
import { realmPageUrl, show } from './show.js';

const MAX_NAMED = 20;

@ConsolePages(`${IN_CONSOLE_REALM}/sessions`)
@OpenToHelpdesk()
export class SessionsController {
  constructor(
    private readonly signIns: SignIns,
    private readonly editability: Editability,
    private readonly peers: Peers,
  ) {}

  @Get()
  async list(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const { admin, realm, request } = visit;
    const query = queryOf(request);
    const subject = query.get('subject')?.trim() || undefined;
    const search = { subject, cursor: query.get('cursor'), limit: 50 };
    const { items, next } = await this.signIns.sessions(admin, realm.id, search);
    return show(visit, 'sessions', {
      subject,
      sessions: items.toSorted((one, other) => other.signedInAt.localeCompare(one.signedInAt)),
      more: next && withQuery(listUrl(visit), { subject, cursor: next }),
      mayEnd: await this.editability.mayEndSessions(visit),
      done: query.get('done'),
      notTold: [
        ...(await this.namesOf(realm, 'applications', query.get('notTold'))),
        ...(await this.namesOf(realm, 'trustedIdps', query.get('idpsNotTold'))),
      ],
    });
  }

  /** Ends one session, or else all that a subject has. */
  @Post()
  async end(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const { admin, realm, request } = visit;
    const form = await formOf(request);
    const id = form.get('session');
    const subject = form.get('subject');
    const outcome = await (
      id
        ? this.signIns.endSession(admin, realm.id, id).then(() => ({ done: 'ended' }))
        : this.endAll(visit, form.require('subject'))
    ).catch((error: unknown) => {
      if (!(error instanceof Refusal && error.code === 'not_found')) throw error;
      return { done: id ? 'gone' : 'unknown' };
    });
    return redirect(withQuery(listUrl(visit), { subject, ...outcome }));
  }

  private async endAll({ admin, realm }: RealmVisit, subject: string): Promise<Fields> {
    const report = await this.signIns.endAccess(admin, realm.id, { subject });
    const listed = (ids: readonly string[]): string | undefined =>
      ids.slice(0, MAX_NAMED).join(' ') || undefined;
    return {
      done: report.sessions > 0 || report.grants ? 'all' : 'none',
      notTold: listed(report.notTold),
      idpsNotTold: listed(report.idpsNotTold),
    };
  }

  /** Anyone can write the address, so the page shows only names that the realm knows. */
  private async namesOf(
    realm: Realm,
    list: 'applications' | 'trustedIdps',
    ids = '',
  ): Promise<string[]> {
    const named = ids.split(' ', MAX_NAMED).map((id) => this.peers[list].withId(realm, id));
    return (await Promise.all(named)).flatMap((one) => (one ? displayName(one) : []));
  }
}

function listUrl({ url, realm }: RealmVisit): string {
  return `${realmPageUrl(url, realm.id)}/sessions`;
}
