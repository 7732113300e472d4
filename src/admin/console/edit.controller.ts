import { Get, Post, UseFilters } from '@nestjs/common';
import type { Answer } from '../../base/http/answer.js';
import { Configuration } from '../services/configuration.js';
import { ConsolePages } from './console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, type RealmVisit } from './console-visit.js';
import { Editability } from './editability.js';
import { Forms } from './forms/forms.js';
import { KeepTyping } from './forms/keep-typing.js';
import { PeerForms } from './forms/peer-forms.js';
import { type Sent, SentForms } from './forms/sent-forms.js';
import { Kind, PeerId, peerIn, type PeerKind, peerUrl } from './peer-kinds.js';
import { PeerProtocols } from './peer-protocols.js';

@ConsolePages(`${IN_CONSOLE_REALM}/:kind/:id/edit`)
export class EditController {
  constructor(
    private readonly configuration: Configuration,
    private readonly editability: Editability,
    private readonly forms: Forms,
    private readonly peerForms: PeerForms,
    private readonly protocols: PeerProtocols,
    private readonly sent: SentForms,
  ) {}

  @Get()
  async show(
    @AdminVisit() visit: RealmVisit,
    @Kind() kind: PeerKind,
    @PeerId() id: string,
  ): Promise<Answer> {
    const sent = await this.sent.resumed(visit, `${peerUrl(visit, kind, id)}/edit`);
    if (sent) return this.take(visit, kind, id, sent);
    await this.editability.check(visit);
    const { value } = await this.configuration.get(visit.admin, visit.realm.id, kind.list, id);
    const protocol = this.protocols.named(kind, peerIn(visit.realm, kind, id).protocol);
    return this.forms.open(visit, this.peerForms.toEdit({ visit, kind, protocol }, id, value));
  }

  @Post()
  @UseFilters(KeepTyping)
  async save(
    @AdminVisit() visit: RealmVisit,
    @Kind() kind: PeerKind,
    @PeerId() id: string,
  ): Promise<Answer> {
    const sent = await this.sent.posted(visit, `${peerUrl(visit, kind, id)}/edit`);
    return this.take(visit, kind, id, sent);
  }

  private take(visit: RealmVisit, kind: PeerKind, id: string, sent: Sent): Promise<Answer> {
    const { protocol: name = '', base } = sent.opened;
    const place = { visit, kind, protocol: this.protocols.named(kind, name) };
    return this.forms.take(visit, this.peerForms.toEdit(place, id, base.value), sent);
  }
}
