import { Get, Param, Post } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import type { Answer } from '../../../base/http/answer.js';
import { formOf } from '../../../base/http/parameters.js';
import { InvalidEdit } from '../../../realms/editing/invalid-edit.js';
import { isEditorOfAny, RealmLifecycle } from '../../services/realm-lifecycle.js';
import { ConsolePages } from '../console-pages.js';
import { AdminVisit, type ConsoleVisit, type RealmVisit } from '../console-visit.js';
import { Editability } from '../editability.js';
import { Reports } from '../reports.js';
import { realmPageUrl, show } from '../show.js';

const ABOUT_THE_ID: readonly string[] = ['item_exists', 'admin_forbidden'];

@ConsolePages('admin')
export class LifecycleController {
  constructor(
    private readonly lifecycle: RealmLifecycle,
    private readonly editability: Editability,
    private readonly reports: Reports,
  ) {}

  @Get('new-realm')
  async askToMake(@AdminVisit() visit: ConsoleVisit): Promise<Answer> {
    if (await this.lifecycle.isOpenTo(visit.admin)) return show(visit, 'new-realm', { faults: {} });
    throw new Refusal(
      'admin_forbidden',
      'a new realm needs an editor whose rights take in its id, and a folder that the broker may write',
    );
  }

  @Post('new-realm')
  async make(@AdminVisit() visit: ConsoleVisit): Promise<Answer> {
    const form = await formOf(visit.request);
    const given = { id: form.get('id')?.trim() ?? '', name: form.get('name')?.trim() || undefined };
    try {
      const { id, url } = await this.lifecycle.create(visit.admin, given);
      if (!url) return await this.reports.tell(visit, visit.url);
      const text = 'The realm is made, and is being served. Add its users and applications next.';
      return await this.reports.tell(visit, realmPageUrl(visit.url, id), { tone: 'done', text });
    } catch (error) {
      const faults = error instanceof Refusal && faultsByField(error);
      if (!faults || !isEditorOfAny(visit.admin)) throw error;
      return show(visit, 'new-realm', { ...given, faults }, error.status);
    }
  }

  @Get('realms/:realm/remove')
  async askToRemove(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    await this.editability.check(visit);
    try {
      await this.lifecycle.checkRemovable(visit.admin, visit.realm.id);
      return show(visit, 'remove-realm', {});
    } catch (error) {
      if (!(error instanceof InvalidEdit)) throw error;
      const reasons = error.faults.map(({ message }) => message);
      return show(visit, 'realm-stays', { reasons }, error.status);
    }
  }

  /** Not below the realm's address, where a second click would find nothing. */
  @Post('remove-realm/:id')
  async remove(@AdminVisit() visit: ConsoleVisit, @Param('id') id: string): Promise<Answer> {
    const { admin, request, url } = visit;
    const realm = await this.lifecycle.checkRemovable(admin, id);
    const typed = (await formOf(request)).get('id')?.trim();
    if (typed !== realm.id)
      return show(
        { ...visit, realm },
        'remove-realm',
        { typed, faults: [`Type ${realm.id} to remove it`] },
        422,
      );
    const { keptAt, areSessionsEnded } = await this.lifecycle.remove(admin, realm.id);
    const sessions = areSessionsEnded
      ? 'Its sessions have ended.'
      : 'The store could not be reached, so some sessions would work again if it came back.';
    return this.reports.tell(visit, url, {
      tone: areSessionsEnded ? 'done' : 'caution',
      text: `${realm.name} is removed. ${sessions} Its files are kept in ${keptAt}, in the folder of realms.`,
    });
  }
}

function faultsByField(refusal: Refusal): Record<string, string[]> | undefined {
  if (refusal instanceof InvalidEdit)
    return Object.fromEntries(
      refusal.faults.map(({ field = 'id', message }) => [field, [`It ${message}`]]),
    );
  const { code, detail } = refusal;
  const sentence = detail.charAt(0).toUpperCase() + detail.slice(1).replaceAll('`', '"');
  return ABOUT_THE_ID.includes(code) ? { id: [sentence] } : undefined;
}
