import { isDeepStrictEqual as isSame } from 'node:util';
import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../base/errors/refusal.js';
import type { Answer } from '../../../base/http/answer.js';
import { MAX_LONG_FORM_BYTES } from '../../../base/http/parameters.js';
import { Audit } from '../../../base/log/audit.js';
import { PastedFiles } from '../../services/pasted-files.js';
import type { RealmVisit } from '../console-visit.js';
import { EffectStep } from '../effect/effect-step.js';
import { Reports } from '../reports.js';
import type { Settings } from './fields.js';
import { type Draft, draftOf, FormPage, type News } from './form-page.js';
import { fieldsIn, type Form, type Saved } from './form.js';
import { mergedSettings, theirChanges } from './merge.js';
import { MORE, parted, withOthers, yamlOf } from './other-settings.js';
import { withFiles } from './pasted-documents.js';
import { readFields, type Typed } from './reading.js';
import type { Sent } from './sent-forms.js';

const SESSION_ENDED = {
  code: 'credentials_missing',
  text: 'Your console session had ended, so nothing was saved. What you typed is below: check it, and save again.',
};
const NO_EFFECT = { code: 'unchanged', text: 'You changed nothing, so there is no effect to see.' };
const UNCHANGED = { tone: 'done', text: 'You changed nothing, so nothing was saved.' } as const;
const DELETED = {
  code: 'not_found',
  text: 'Someone deleted this while you were editing, so nothing was saved. What you typed is below, and saving adds it again. Its old secrets are gone.',
};

/** The one way from a form to a realm's files. Whatever stops it, the form comes back as it was typed. */
@Injectable()
export class Forms {
  constructor(
    private readonly page: FormPage,
    private readonly files: PastedFiles,
    private readonly effectStep: EffectStep,
    private readonly reports: Reports,
    private readonly audit: Audit,
  ) {}

  /** `suggested` is filled in, as if it had been typed. */
  async open(visit: RealmVisit, form: Form, news?: News, suggested?: Settings): Promise<Answer> {
    const base = await form.current();
    return this.page.show(visit, form, draftOf(form, base, { ...base.value, ...suggested }), news);
  }

  async take(visit: RealmVisit, form: Form, sent: Sent): Promise<Answer> {
    const { base } = sent.opened;
    const fields = fieldsIn(form);
    const old = parted(fields, form.fixed, base.value);
    const typed = typedIn(sent);
    const own = readFields(fields, typed, old.own);
    const draft = { base, own, more: typed.at(MORE) ?? yamlOf(old.others) };
    if (sent.wasKept) return this.page.show(visit, form, draft, { notice: SESSION_ENDED });
    if (typed.at('do') === 'update') return this.page.show(visit, form, draft);
    try {
      const settings = withOthers(own, fields, draft.more, old.others);
      if (!base.etag || !isSame(settings, base.value))
        return await this.save(visit, form, draft, settings);
      if (typed.at('intent'))
        return await this.page.show(visit, form, draft, { notice: NO_EFFECT });
      return await this.reports.tell(visit, form.cancel, UNCHANGED);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.audit.refused(error, { admin: visit.admin.name });
      return this.page.show(visit, form, draft, { refusal: error });
    }
  }

  private async save(
    visit: RealmVisit,
    form: Form,
    draft: Draft,
    settings: Settings,
  ): Promise<Answer> {
    const { admin, realm } = visit;
    const { etag, value: old } = draft.base;
    form.check?.(settings, old);
    const edit = async (): Promise<Saved> => {
      const complete = await withFiles(fieldsIn(form), settings, (kind, content) =>
        this.files.store(admin, realm.id, kind, content),
      );
      return form.save(complete, etag);
    };
    try {
      const outcome = await this.effectStep.save(visit, edit, form.lossIn?.(settings));
      if (outcome.preview) return await this.page.show(visit, form, draft, outcome);
      return await outcome.result(outcome.cautions);
    } catch (error) {
      const code = error instanceof Refusal ? error.code : undefined;
      if (code === 'edit_stale') return this.afterConflict(visit, form, old, settings);
      const again = code === 'not_found' && form.again?.(settings);
      if (!again) throw error;
      return this.open(visit, again.form, { notice: DELETED, status: 409 }, again.settings);
    }
  }

  /** Nothing is saved yet: her changes may mean something else beside theirs, and she is to see both. */
  private async afterConflict(
    visit: RealmVisit,
    form: Form,
    old: Settings,
    mine: Settings,
  ): Promise<Answer> {
    const current = await form.current();
    const [fields, versions] = [fieldsIn(form), [old, mine, current.value] as const];
    const draft = draftOf(form, current, mergedSettings(fields, versions));
    const theirs = theirChanges(fields, versions);
    return this.page.show(visit, form, draft, { theirs, status: 409 });
  }
}

function typedIn({ parameters, opened: { secrets } }: Sent): Typed {
  const at = (name: string): string | undefined =>
    parameters.asSent(name) === undefined
      ? undefined
      : (parameters.get(name, MAX_LONG_FORM_BYTES) ?? '');
  return { at, secrets, isWhole: at(MORE) !== undefined };
}
