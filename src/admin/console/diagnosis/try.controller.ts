import { Get, Post } from '@nestjs/common';
import type { Answer } from '../../../base/http/answer.js';
import { formOf, queryOf } from '../../../base/http/parameters.js';
import { type ClaimEntry, collectClaims } from '../../../claims/claims.js';
import { LOCAL } from '../../../claims/identity.js';
import { Peers } from '../../../peers/peers.js';
import { may } from '../../access/admin.js';
import { trialRequest } from '../../services/diagnosis/schemas.js';
import { Trials } from '../../services/diagnosis/trials.js';
import { ConsolePages } from '../console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, type RealmVisit } from '../console-visit.js';
import { show } from '../show.js';
import { peerOptions } from './peer-options.js';

/** Enough for a user with a thousand groups. */
const MAX_CLAIMS_LENGTH = 200_000;

@ConsolePages(`${IN_CONSOLE_REALM}/try`)
export class TryController {
  constructor(
    private readonly trials: Trials,
    private readonly peers: Peers,
  ) {}

  @Get()
  show(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const [firstUser] = visit.realm.users.values();
    const query = queryOf(visit.request);
    const subject = query.get('subject') ?? firstUser?.username;
    return this.page(visit, { application: query.get('application'), subject });
  }

  /** It changes nothing, and is a POST only to keep claims out of addresses and logs. */
  @Post()
  async run(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const form = await formOf(visit.request);
    const [application, source] = [form.require('application'), form.require('source')];
    const [subject, method] = [form.get('subject')?.trim() || undefined, form.get('method')];
    const claims = form.get('claims', MAX_CLAIMS_LENGTH) ?? '';
    const address = form.get('address')?.trim() || undefined;
    const typed = { application, source, subject, method, claims, address };
    const faulty = (field: string, fault: string): Promise<Answer> =>
      this.page(visit, { ...typed, faults: { [field]: [fault] } }, 400);

    const lines = claims.split('\n').flatMap((line) => line.trim() || []);
    const entries = lines.flatMap(claimIn);
    if (entries.length < lines.length) return faulty('claims', 'Write each line like group=Staff');
    if (source === LOCAL && entries.length > 0)
      return faulty('claims', 'A local user has claims of their own');
    if (source === LOCAL && !subject) return faulty('subject', 'Name the user');
    if (!trialRequest.shape.address.safeParse(address).success)
      return faulty('address', 'Write it like 10.0.0.7');

    const who =
      source === LOCAL
        ? { user: subject }
        : { idp: source, subject, claims: collectClaims(entries) };
    const result = await this.trials.run(visit.admin, visit.realm.id, {
      application,
      method,
      address,
      ...who,
    });
    return this.page(visit, { ...typed, result });
  }

  private async page(visit: RealmVisit, data: object, status?: number): Promise<Answer> {
    const { admin, realm } = visit;
    const methods = [
      ['', 'Whatever is asked for'],
      ...realm.methods.names.map((name) => [name, name]),
    ];
    const choices = { ...(await peerOptions(this.peers, realm)), methods };
    return show(
      visit,
      'try',
      { ...data, ...choices, mayEdit: may(admin, 'editor', realm.id) },
      status,
    );
  }
}

function claimIn(line: string): ClaimEntry[] {
  const [, name, value = ''] = /^([^=]+)=(.*)$/.exec(line) ?? [];
  return name ? [[name.trim(), [value.trim()]]] : [];
}
