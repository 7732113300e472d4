import { isCollection, parseDocument, stringify, visit } from 'yaml';
import { faultAt, invalid, InvalidEdit } from '../../../realms/editing/invalid-edit.js';
import { isGroup } from '../../../realms/editing/written.js';
import { MAX_DEPTH } from '../../../realms/yaml/limits.js';
import type { Field, Settings } from './fields.js';
import { fits, isAbsent, tidy } from './texts.js';

/** The control that holds every setting with none of its own. */
export const MORE = 'more';

/** It is parsed in one step. */
const MAX_LENGTH = 32 * 1024;

/** Those that the fields hold, or that are `fixed`; and the others. */
export function parted(
  fields: readonly Field[],
  fixed: readonly string[],
  settings: Settings,
): { own: Settings; others: Settings } {
  const isOwn = ([key, value]: [string, unknown]): boolean =>
    fixed.includes(key) || fields.some((field) => field.key === key && fits(field, value));
  const all = Object.entries(settings);
  return {
    own: Object.fromEntries(all.filter(isOwn)),
    others: Object.fromEntries(all.filter((one) => !isOwn(one))),
  };
}

export const yamlOf = (others: Settings): string =>
  Object.keys(others).length > 0 ? stringify(others, { lineWidth: 0, blockQuote: false }) : '';

/** What the fields gave, with the typed YAML. That is read only if it no longer is what `old` gave. */
export function withOthers(
  own: Settings,
  fields: readonly Field[],
  text: string,
  old: Settings,
): Settings {
  const others = tidy(text) === tidy(yamlOf(old)) ? old : settingsIn(text);
  const twice = fields.filter(({ key }) => !isAbsent(own[key]) && Object.hasOwn(others, key));
  if (twice.length === 0) return { ...own, ...others };
  throw new InvalidEdit(
    twice.map(({ key, label }) =>
      faultAt([MORE], `gives ${key} twice: here, and in the field "${label}"; remove one`),
    ),
  );
}

/** As in a realm file, a number stays the text that was written. */
function settingsIn(text: string): Settings {
  if (text.length > MAX_LENGTH)
    throw invalid([MORE], `may have up to ${MAX_LENGTH} characters; edit the file`);
  const document = parseDocument(text, { prettyErrors: false, logLevel: 'error' });
  const [error] = document.errors;
  if (error) throw invalid([MORE], `is not YAML: ${error.message}`);
  visit(document, {
    Alias() {
      throw invalid([MORE], 'has a value that starts with *; put it in quotes');
    },
    Collection(_role, _node, above) {
      if (above.filter(isCollection).length >= MAX_DEPTH)
        throw invalid([MORE], 'is nested too deeply');
    },
    Scalar(_role, node) {
      if (typeof node.value === 'number') node.value = node.source;
    },
  });
  const settings: unknown = document.toJS() ?? {};
  if (isGroup(settings)) return settings;
  throw invalid([MORE], 'must be "key: value" lines');
}
