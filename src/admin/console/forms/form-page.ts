import { Injectable } from '@nestjs/common';
import type { Refusal } from '../../../base/errors/refusal.js';
import type { Answer } from '../../../base/http/answer.js';
import { InvalidEdit } from '../../../realms/editing/invalid-edit.js';
import type { RealmVisit } from '../console-visit.js';
import type { Preview } from '../effect/effect-step.js';
import { show } from '../show.js';
import { type Control, Controls, hasFault } from './controls.js';
import type { Settings } from './fields.js';
import { FormSeals } from './form-seals.js';
import { fieldsIn, type Form, type Version } from './form.js';
import type { TheirChange } from './merge.js';
import { MORE, parted, yamlOf } from './other-settings.js';
import { PlacedFaults } from './placed-faults.js';
import { isAbsent } from './texts.js';

/** A form as it stands. */
export interface Draft {
  /** The version that the admin started from. */
  readonly base: Version;
  /** What the fields hold. */
  readonly own: Settings;
  /** What Other settings holds. */
  readonly more: string;
}

/** What the page has to say, above the form. */
export interface News {
  readonly lead?: string;
  readonly readOnly?: string;
  readonly refusal?: Refusal;
  readonly notice?: { readonly code: string; readonly text: string };
  readonly theirs?: readonly TheirChange[];
  readonly preview?: Preview;
  readonly status?: number;
}

export function draftOf(form: Form, base: Version, settings = base.value): Draft {
  const { own, others } = parted(fieldsIn(form), form.fixed, settings);
  return { base, own, more: yamlOf(others) };
}

@Injectable()
export class FormPage {
  constructor(private readonly seals: FormSeals) {}

  async show(visit: RealmVisit, form: Form, draft: Draft, news: News = {}): Promise<Answer> {
    const { title, lead, action, cancel, tab, protocol } = form;
    const { base, own } = draft;
    const { refusal, status = refusal?.status } = news;
    const isInvalid = refusal instanceof InvalidEdit;
    const faults = new PlacedFaults(isInvalid ? refusal.faults : [], form.aliases);
    const more = moreControl(form, draft, faults);
    const maker = new Controls(faults);
    const old = parted(fieldsIn(form), form.fixed, base.value).own;
    const sections = form.sections.map((section) => {
      const controls = maker.of(section.fields, own, old);
      const isWritten = section.fields.some(({ key }) => !isAbsent(own[key]));
      return { ...section, controls, isOpen: isWritten || controls.some(hasFault) };
    });
    const problem = refusal && {
      code: refusal.code,
      text: isInvalid ? faults.takeNamed(() => true) : `${refusal.message} (${refusal.detail})`,
    };
    const { secrets } = maker;
    const opened = await this.seals.seal(visit, { action, protocol, base, secrets });
    const beforehand = form.beforehand?.(own);
    const page = { title, lead, action, cancel, tab, sections, more, opened, problem, beforehand };
    return show(visit, 'form', { ...page, ...news }, status);
  }
}

function moreControl(form: Form, { more, own }: Draft, faults: PlacedFaults): Control {
  const names = [...more.matchAll(/(?:^|[{,] *)["']?(\w+)["']? *:/gm)].map(([, name = '']) => name);
  const withField = new Set([MORE, ...fieldsIn(form).map(({ key }) => key)]);
  const found = [
    faults.take(MORE),
    faults.takeNamed((name) => names.includes(name) && isAbsent(own[name])),
  ];
  return {
    type: 'area',
    name: MORE,
    label: 'Other settings, as YAML',
    hint: 'Any setting that has no field above, as a realm file has it.',
    text: more,
    standsFor: [...new Set(names)].filter((name) => !withField.has(name)),
    fault: found.filter(Boolean).join('. ') || undefined,
  };
}
