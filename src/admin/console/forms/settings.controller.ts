import { Get, Post, UseFilters } from '@nestjs/common';
import type { Answer } from '../../../base/http/answer.js';
import { COLLECTIONS } from '../../../realms/editing/realm-files.js';
import { isGroup } from '../../../realms/editing/written.js';
import { Realms } from '../../../realms/realms.js';
import { storesUsers } from '../../../realms/schema/directories.js';
import { Configuration } from '../../services/configuration.js';
import { ConsolePages } from '../console-pages.js';
import { AdminVisit, IN_CONSOLE_REALM, type RealmVisit } from '../console-visit.js';
import { Editability } from '../editability.js';
import { Reports } from '../reports.js';
import { realmPageUrl } from '../show.js';
import { type Field, fieldsOf } from './fields.js';
import { type Form, OWN_PARAMETERS, SAVED, type Section } from './form.js';
import { Forms } from './forms.js';
import { KeepTyping } from './keep-typing.js';
import { SentForms } from './sent-forms.js';

const FIXED = ['version'];

/** What most realms set. Any other group is folded away by itself, and the rest together. */
const COMMON: readonly (readonly [title: string, names: readonly string[]])[] = [
  ['Name and address', ['name', 'entityId', 'url']],
  ['Looks', ['logo', 'darkLogo', 'color', 'stylesheet']],
  ['Languages', ['languages', 'messages']],
  ['Links', ['links']],
  ['Sessions', ['sessions']],
  ['Account', ['account', 'requireTotp']],
  ['Mail', ['mail']],
  ['Directories', ['directories']],
];

const isStored = (directory: unknown): boolean => isGroup(directory) && directory.type === 'stored';

const LOSS_OF_STORED =
  "Without the stored directory, none of the realm's stored users could sign in. Their records would be kept.";

const NO_STORED_USERS = {
  tone: 'caution',
  text: 'The realm has no stored directory now, so none of its stored users can sign in. Their records are kept: add that directory again, or restore the version before under History.',
} as const;

@ConsolePages(`${IN_CONSOLE_REALM}/settings`)
export class SettingsController {
  constructor(
    private readonly configuration: Configuration,
    private readonly editability: Editability,
    private readonly forms: Forms,
    private readonly sent: SentForms,
    private readonly reports: Reports,
    private readonly realms: Realms,
  ) {}

  @Get()
  async show(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const form = this.formFor(visit);
    const sent = await this.sent.resumed(visit, form.action);
    if (sent) return this.forms.take(visit, form, sent);
    return this.forms.open(visit, form, { readOnly: await this.editability.obstacle(visit) });
  }

  @Post()
  @UseFilters(KeepTyping)
  async save(@AdminVisit() visit: RealmVisit): Promise<Answer> {
    const form = this.formFor(visit);
    return this.forms.take(visit, form, await this.sent.posted(visit, form.action));
  }

  private formFor(visit: RealmVisit): Form {
    const { admin, realm, url } = visit;
    const action = `${realmPageUrl(url, realm.id)}/settings`;
    const elsewhere = new Set([...FIXED, ...COLLECTIONS, ...OWN_PARAMETERS]);
    const fields = fieldsOf(this.configuration.schemasOf()).filter(
      ({ key }) => !elsewhere.has(key),
    );
    return {
      title: 'Settings',
      lead: 'They hold for the whole realm, and changes take effect at once. Grey values are the defaults.',
      tab: '/settings',
      action,
      cancel: action,
      sections: sectionsOf(fields),
      fixed: FIXED,
      current: () => this.configuration.settings(admin, realm.id),
      lossIn: ({ directories }) =>
        storesUsers(realm) && ![directories].flat().some(isStored) ? LOSS_OF_STORED : undefined,
      save: async (settings, etag) => {
        await this.configuration.replaceSettings(admin, realm.id, settings, etag);
        const lost = storesUsers(realm) && !storesUsers(this.realms.get(realm.id) ?? realm);
        const own = lost ? [SAVED, NO_STORED_USERS] : [SAVED];
        return (cautions) => this.reports.tell(visit, action, ...own, ...cautions);
      },
    };
  }
}

function sectionsOf(fields: readonly Field[]): Section[] {
  const common = COMMON.map(([title, names]) => ({
    title,
    fields: names.flatMap((name) => fields.find(({ key }) => key === name) ?? []),
  }));
  const rarer = fields.filter((field) => !common.some((one) => one.fields.includes(field)));
  const standsAlone = ({ kind }: Field): boolean => kind === 'group' || kind === 'rows';
  return [
    ...common,
    ...rarer
      .filter(standsAlone)
      .map((one) => ({ title: one.label, isFolded: true, fields: [one] })),
    { title: 'More settings', isFolded: true, fields: rarer.filter((one) => !standsAlone(one)) },
  ].filter((section) => section.fields.length > 0);
}
