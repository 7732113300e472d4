import { Get, Param, Post } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import { withQuery } from '../../../base/http/addresses.js';
import type { Answer } from '../../../base/http/answer.js';
import { formOf, queryOf } from '../../../base/http/parameters.js';
import { Alarms } from '../../../base/log/alarms.js';
import { InvalidEdit } from '../../../realms/editing/invalid-edit.js';
import { may } from '../../access/admin.js';
import { History } from '../../services/history.js';
import { type RestoreReport, Restores } from '../../services/restores.js';
import { ConsolePages } from '../console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, type RealmVisit } from '../console-visit.js';
import { EffectStep } from '../effect/effect-step.js';
import { type Report, Reports } from '../reports.js';
import { realmPageUrl, show } from '../show.js';
import { groupsOf, warningsOf } from './difference-words.js';

const PAGE_SIZE = 50;

@ConsolePages(`${IN_CONSOLE_REALM}/history`)
export class HistoryController {
  constructor(
    private readonly history: History,
    private readonly restores: Restores,
    private readonly effectStep: EffectStep,
    private readonly reports: Reports,
    private readonly alarms: Alarms,
  ) {}

  @Get()
  async list(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const { admin, realm, request } = visit;
    const cursor = queryOf(request).get('cursor');
    const { items, next } = await this.history.list(admin, realm.id, PAGE_SIZE, cursor);
    return show(visit, 'history', {
      versions: items,
      alarms: this.alarms.in(realm.id).filter(({ name }) => name === 'history_not_written'),
      first: cursor && listUrl(visit),
      next: next && withQuery(listUrl(visit), { cursor: next }),
    });
  }

  @Get(':id')
  async version(@AdminVisit() visit: RealmVisit, @Param('id') id: string): Promise<Answer> {
    const { admin, realm } = visit;
    const version = await this.history.get(admin, realm.id, id);
    const mayRestore = may(admin, 'editor', realm.id);
    return show(visit, 'version', { version, groups: groupsOf(version.differences), mayRestore });
  }

  @Get(':id/restore')
  confirm(@AdminVisit() visit: RealmVisit, @Param('id') id: string): Promise<Answer> {
    return this.confirmation(visit, id);
  }

  @Post(':id/restore')
  async restore(@AdminVisit() visit: RealmVisit, @Param('id') id: string): Promise<Answer> {
    const etag = (await formOf(visit.request)).require('etag');
    try {
      const report = await this.restores.restore(visit.admin, visit.realm.id, id, etag);
      return await this.reports.tell(visit, listUrl(visit), ...reportsOf(report));
    } catch (error) {
      const isStale = error instanceof Refusal && error.code === 'edit_stale';
      if (!isStale && !(error instanceof InvalidEdit)) throw error;
      return this.confirmation(visit, id, isStale);
    }
  }

  private async confirmation(visit: RealmVisit, id: string, isStale = false): Promise<Answer> {
    try {
      const { admin, realm } = visit;
      const { report, etag } = await this.restores.foresee(admin, realm.id, id);
      const restore = (): Promise<unknown> => this.restores.restore(admin, realm.id, id, etag);
      const preview = await this.effectStep.ifPossible(visit, restore);
      const shown = { report, etag, groups: groupsOf(report.differences), ...warningsOf(report) };
      return show(visit, 'restore', { id, isStale, preview, ...shown }, isStale ? 412 : 200);
    } catch (error) {
      if (!(error instanceof InvalidEdit)) throw error;
      const faults = error.faults.map(({ field, message }) =>
        field ? `\`${field}\` ${message}` : message,
      );
      return show(visit, 'restore', { id, faults }, error.status);
    }
  }
}

const listUrl = ({ url, realm }: RealmVisit): string => `${realmPageUrl(url, realm.id)}/history`;

function reportsOf({ restored, written, left }: RestoreReport): Report[] {
  const text = restored
    ? `Restored, as a new version. Files written: ${written.length}.`
    : 'Nothing was written: the files that a restore can write were as in that version already.';
  const stayed: Report = { tone: 'caution', text: 'These stay as they were:', items: left };
  return [{ tone: 'done', text }, ...(left.length > 0 ? [stayed] : [])];
}
