import { Get, Post, UseFilters } from '@nestjs/common';
import { withQuery } from '../../base/http/addresses.js';
import type { Answer } from '../../base/http/answer.js';
import {
  formOf,
  MAX_LONG_FORM_BYTES,
  type Parameters,
  queryOf,
} from '../../base/http/parameters.js';
import { InvalidEdit } from '../../realms/editing/invalid-edit.js';
import { ConsolePages } from './console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, type RealmVisit } from './console-visit.js';
import { detect, pasteHint } from './detect.js';
import { Editability } from './editability.js';
import { FormSeals } from './forms/form-seals.js';
import { Forms } from './forms/forms.js';
import { KeepTyping } from './forms/keep-typing.js';
import { checkFitsInForm } from './forms/pasted-documents.js';
import { PeerForms } from './forms/peer-forms.js';
import { type Sent, SentForms } from './forms/sent-forms.js';
import { freeId, labelIn, nameFrom } from './forms/suggested-names.js';
import { addUrl, Kind, type PeerKind } from './peer-kinds.js';
import { PeerProtocols, presetOf } from './peer-protocols.js';
import { show } from './show.js';

const USUAL_CLAIMS = ['email', 'givenName', 'surname'];
/** The id for a peer whose addresses tell no name. */
const NAMELESS = { applications: 'app', trustedIdps: 'partner' } as const;

interface Paste {
  readonly pasted: string;
  readonly problem?: InvalidEdit;
  readonly wasKept?: boolean;
}

const readUrl = (visit: RealmVisit, kind: PeerKind): string => `${addUrl(visit, kind)}/read`;

const pastedIn = (form: Parameters): string =>
  form.get('pasted', MAX_LONG_FORM_BYTES)?.trim() ?? '';

const hostIn = (entityId: unknown): string => URL.parse(String(entityId))?.hostname ?? '';

/** Adding a peer: paste or pick, then check the form, then copy the values for the other side. */
@ConsolePages(`${IN_CONSOLE_REALM}/add/:kind`)
export class AddController {
  constructor(
    private readonly editability: Editability,
    private readonly forms: Forms,
    private readonly peerForms: PeerForms,
    private readonly protocols: PeerProtocols,
    private readonly sent: SentForms,
    private readonly seals: FormSeals,
  ) {}

  @Get()
  async start(@AdminVisit() visit: RealmVisit, @Kind() kind: PeerKind): Promise<Answer> {
    const sent = await this.sent.resumed(visit, addUrl(visit, kind));
    if (sent) return this.take(visit, kind, sent);
    await this.editability.check(visit);
    const query = queryOf(visit.request);
    if (!query.get('protocol')) return this.startPage(visit, kind);
    const protocol = this.protocols.named(kind, query.require('protocol'));
    const preset = presetOf(protocol, query.get('preset'))?.id;
    // An IdP's id is part of the address that its side asks for first.
    const wanted = preset ?? (kind.list === 'trustedIdps' ? NAMELESS.trustedIdps : undefined);
    const suggested = wanted ? { id: freeId(visit.realm, kind, wanted) } : { claims: USUAL_CLAIMS };
    return this.forms.open(
      visit,
      this.peerForms.toAdd({ visit, kind, protocol }, preset),
      {},
      suggested,
    );
  }

  /** Where a paste comes back that has outlasted its console session. */
  @Get('read')
  async resume(@AdminVisit() visit: RealmVisit, @Kind() kind: PeerKind): Promise<Answer> {
    await this.editability.check(visit);
    const sent = await this.sent.resumed(visit, readUrl(visit, kind));
    return this.startPage(
      visit,
      kind,
      sent && { pasted: pastedIn(sent.parameters), wasKept: true },
    );
  }

  @Post('read')
  @UseFilters(KeepTyping)
  async read(@AdminVisit() visit: RealmVisit, @Kind() kind: PeerKind): Promise<Answer> {
    await this.editability.check(visit);
    const pasted = pastedIn(await formOf(visit.request));
    try {
      checkFitsInForm('pasted', pasted);
      const {
        protocol,
        host = '',
        settings,
      } = await detect(kind, this.protocols.for(kind), pasted);
      const label = labelIn(host, kind) ?? labelIn(hostIn(settings.entityId), kind);
      const suggested = {
        id: freeId(visit.realm, kind, label ?? NAMELESS[kind.list]),
        name: label && nameFrom(label),
        claims: kind.list === 'applications' ? USUAL_CLAIMS : undefined,
        ...settings,
      };
      const lead = `Found: ${protocol.displayName}${host && ` at ${host}`}. Check the rest, and save.`;
      const form = this.peerForms.toAdd({ visit, kind, protocol }, undefined);
      return await this.forms.open(visit, form, { lead }, suggested);
    } catch (error) {
      if (error instanceof InvalidEdit)
        return this.startPage(visit, kind, { pasted, problem: error });
      throw error;
    }
  }

  @Post()
  @UseFilters(KeepTyping)
  async create(@AdminVisit() visit: RealmVisit, @Kind() kind: PeerKind): Promise<Answer> {
    return this.take(visit, kind, await this.sent.posted(visit, addUrl(visit, kind)));
  }

  private take(visit: RealmVisit, kind: PeerKind, sent: Sent): Promise<Answer> {
    const { protocol: name = '', base } = sent.opened;
    const place = { visit, kind, protocol: this.protocols.named(kind, name) };
    return this.forms.take(visit, this.peerForms.toAdd(place, base.value.preset), sent);
  }

  private async startPage(
    visit: RealmVisit,
    kind: PeerKind,
    { pasted, problem, wasKept }: Paste = { pasted: '' },
  ): Promise<Answer> {
    const action = addUrl(visit, kind);
    const offered = this.protocols.for(kind);
    const protocols = offered.map(({ name, displayName }) => ({
      label: displayName,
      url: withQuery(action, { protocol: name }),
    }));
    const presets = this.protocols.presets(kind).map(({ id, protocol, settings }) => ({
      label: settings.name ?? nameFrom(id),
      protocol: protocol.displayName,
      url: withQuery(action, { protocol: protocol.name, preset: id }),
    }));
    const faults = problem?.faults.map(({ message }) => `This ${message}`);
    const opened = await this.seals.seal(visit, {
      action: readUrl(visit, kind),
      base: { value: {} },
      secrets: {},
    });
    const data = {
      opened,
      wasKept,
      kind,
      action,
      protocols,
      presets,
      pasted,
      pasteHint: pasteHint(offered),
    };
    return show(visit, 'add', { ...data, faults, code: problem?.code }, problem?.status);
  }
}
