import { Get, Post } from '@nestjs/common';
import { type Answer } from '../../base/http/answer.js';
import { formOf } from '../../base/http/parameters.js';
import { displayName } from '../../peers/peer.js';
import { wordDependents } from '../../realms/editing/dependents.js';
import { invalid } from '../../realms/editing/invalid-edit.js';
import { Configuration } from '../services/configuration.js';
import { ConsolePages } from './console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, type RealmVisit } from './console-visit.js';
import { Editability } from './editability.js';
import { EffectStep } from './effect/effect-step.js';
import {
  APPLICATIONS,
  Kind,
  listUrl,
  PeerId,
  peerIn,
  type PeerKind,
  peerUrl,
} from './peer-kinds.js';
import { overlapOf, PeerPage } from './peer-page.js';
import { Reports } from './reports.js';
import { show } from './show.js';

@ConsolePages(IN_CONSOLE_REALM)
export class PeerController {
  constructor(
    private readonly configuration: Configuration,
    private readonly editability: Editability,
    private readonly page: PeerPage,
    private readonly reports: Reports,
    private readonly effectStep: EffectStep,
  ) {}

  @Get(':kind/:id')
  show(
    @AdminVisit() visit: RealmVisit,
    @Kind() kind: PeerKind,
    @PeerId() id: string,
  ): Promise<Answer> {
    return this.page.show(visit, kind, id, {});
  }

  @Get(':kind/:id/delete')
  async askToDelete(
    @AdminVisit() visit: RealmVisit,
    @Kind() kind: PeerKind,
    @PeerId() id: string,
  ): Promise<Answer> {
    await this.editability.check(visit);
    const { etag } = await this.configuration.get(visit.admin, visit.realm.id, kind.list, id);
    const dependents = await this.configuration.dependents(
      visit.admin,
      visit.realm.id,
      kind.list,
      id,
    );
    if (dependents.length > 0)
      return show(visit, 'in-use', {
        name: displayName(peerIn(visit.realm, kind, id)),
        reason: wordDependents(kind.list, dependents),
        page: peerUrl(visit, kind, id),
        field: kind === APPLICATIONS ? 'delegates' : 'trustedIdps',
        dependents: dependents.map((one) => ({
          ...one,
          page: peerUrl(visit, APPLICATIONS, one.id),
        })),
      });
    return show(visit, 'confirm', {
      title: `Delete ${displayName(peerIn(visit.realm, kind, id))}?`,
      consequence:
        'Its users get no more tokens, and only History keeps its settings. If it may come back, disable it instead.',
      button: 'Delete',
      page: peerUrl(visit, kind, id),
      path: 'delete',
      etag,
      preview: await this.effectStep.ifPossible(visit, () =>
        this.configuration.remove(visit.admin, visit.realm.id, kind.list, id, etag),
      ),
    });
  }

  @Post(':kind/:id/delete')
  async delete(
    @AdminVisit() visit: RealmVisit,
    @Kind() kind: PeerKind,
    @PeerId() id: string,
  ): Promise<Answer> {
    const { admin, realm, request } = visit;
    const etag = (await formOf(request)).get('etag');
    await this.configuration.remove(admin, realm.id, kind.list, id, etag);
    return this.reports.tell(visit, listUrl(visit, kind), { tone: 'done', text: 'Deleted.' });
  }

  @Get('applications/:id/secret')
  async askToReset(@AdminVisit() visit: RealmVisit, @PeerId() id: string): Promise<Answer> {
    await this.editability.check(visit);
    const { etag } = await this.configuration.get(visit.admin, visit.realm.id, 'applications', id);
    if (!(await this.page.hasOwnSecret(visit.realm, id)))
      throw invalid([], 'it has no secret to reset, or takes it from an environment variable');
    const application = peerIn(visit.realm, APPLICATIONS, id);
    return show(visit, 'reset-secret', {
      name: displayName(application),
      previousUntil: overlapOf(application),
      page: peerUrl(visit, APPLICATIONS, id),
      etag,
    });
  }

  @Post('applications/:id/secret')
  async reset(@AdminVisit() visit: RealmVisit, @PeerId() id: string): Promise<Answer> {
    // Reloading the answer sends the form again, which must not end the secret that was just copied.
    const form = await formOf(visit.request);
    const [given, etag] = [{ overlap: form.get('overlap') }, form.require('etag')];
    const made = await this.configuration.resetSecret(visit.admin, visit.realm.id, id, given, etag);
    return this.page.show(visit, APPLICATIONS, id, { secret: made.clientSecret });
  }
}
