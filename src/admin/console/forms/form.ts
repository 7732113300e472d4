import type { Answer } from '../../../base/http/answer.js';
import type { Values } from '../../../protocols/console/tables.js';
import type { Report } from '../reports.js';
import type { Field, Settings } from './fields.js';

export interface Section {
  readonly title?: string;
  /** It is opened where one of its settings is written, or at fault. */
  readonly isFolded?: boolean;
  readonly fields: readonly Field[];
}

export interface Version {
  /** Absent for what is yet to be added. */
  readonly etag?: string;
  readonly value: Settings;
}

/** Gives the page that follows a save, with these cautions too. */
export type Saved = (cautions: readonly Report[]) => Promise<Answer>;

export const SAVED: Report = { tone: 'done', text: 'Saved.' };

/** What one form is about. `Forms` does all the rest, alike for each. */
export interface Form {
  readonly title: string;
  readonly lead: string;
  readonly action: string;
  /** Where the admin goes when she is done. */
  readonly cancel: string;
  readonly tab?: string;
  /** A peer's protocol. The form remembers it, since the peer may be gone when it comes back. */
  readonly protocol?: string;
  readonly sections: readonly Section[];
  /** Settings that stay as they are, and are not shown. */
  readonly fixed: readonly string[];
  /** Fields' names, by other names under which their faults are reported. */
  readonly aliases?: ReadonlyMap<string, string>;
  current(): Promise<Version>;
  /** Throws if the settings lack something that only the console asks for. */
  check?(settings: Settings, old: Settings): void;
  /** Whom these settings would shut out, if the admin is to be asked first. */
  lossIn?(settings: Settings): string | undefined;
  /** It may be called for a dry run too, and then does not return. */
  save(settings: Settings, etag: string | undefined): Promise<Saved>;
  /** What the other side needs before this one can be filled in. */
  beforehand?(settings: Settings): Values;
  /** The form that adds it again, once it has been deleted. */
  again?(settings: Settings): { form: Form; settings: Settings };
}

export const fieldsIn = ({ sections }: Form): Field[] => sections.flatMap(({ fields }) => fields);

/** The form itself sends these, so a setting of the same name is written as YAML. */
export const OWN_PARAMETERS = ['more', 'csrf', 'opened', 'do', 'intent', 'despite'];
