import { isSafeUrl } from '../../base/http/addresses.js';
import { Draft, unusedId } from '../draft.js';
import { unresolvedIn } from './properties.js';
import type { Bean } from './spring-beans.js';

/** A draft whose values come from Spring's beans. */
export class BeanDraft extends Draft {
  /** Never for a secret: the note quotes from the value. */
  text(value: Bean | undefined): string | undefined {
    if (!value) return undefined;
    const problem = whyUnresolved(value.text);
    if (problem) this.block(value, problem);
    return value.text.trim();
  }

  url(value: Bean | undefined): string | undefined {
    const url = this.text(value);
    if (value && url && !unresolvedIn(url) && !isSafeUrl(url))
      this.block(value, 'this address is not https, or has a password or a fragment; change it');
    return url;
  }

  /** Reports each member that the importer has not dealt with, so that none is lost in silence. */
  noteOthers(bean: Bean | undefined, known: readonly string[], advice: Advice = {}): void {
    for (const [name, value] of bean?.members ?? []) {
      if (known.includes(name) || !bean?.get(name)) continue;
      const [when, remedy] = Object.hasOwn(advice, name) ? advice[name]! : UNKNOWN;
      if (when === 'always' || when === value.isTrue)
        this.note(value, `${name} is not carried over; ${remedy}`);
    }
  }
}

/** By a setting's name: the value at which it needs a word, and what to do. */
export type Advice = Readonly<Record<string, readonly [when: boolean | 'always', remedy: string]>>;

const UNKNOWN = [
  'always',
  'there is no such setting here, so check that nothing needs it',
] as const;

export function whyUnresolved(text: string): string | undefined {
  const found = unresolvedIn(text);
  if (!found) return undefined;
  return found.startsWith('#')
    ? 'a Spring expression cannot be run here; write its value in its place'
    : `${found} has no value; import again with --set ${found.slice(2, -1)}=VALUE, or --properties`;
}

/** An id made of the last part of a Fediz realm's name, which no earlier one has. */
export function newId(name: string, taken: Set<string>): string {
  const words = name
    .toLowerCase()
    .split(/[:/]/)
    .findLast(Boolean)
    ?.match(/[a-z\d]+/g);
  return unusedId(words?.join('-') ?? 'unnamed', taken);
}
