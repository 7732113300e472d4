/** RFC 5646, 4.4.1 */
const MAX_TAG_LENGTH = 35;
const MAX_WISHES = 10;
const TAG = /^[a-z]{2,3}(-[a-z\d]{1,8})*$/i;

const RIGHT_TO_LEFT_SCRIPTS = new Set(['Adlm', 'Arab', 'Hebr', 'Nkoo', 'Rohg', 'Syrc', 'Thaa']);

/** The standard spelling of a language tag. Nothing for what is no tag. */
export function canonicalTag(text: string): string | undefined {
  if (text.length > MAX_TAG_LENGTH || !TAG.test(text)) return undefined;
  try {
    return Intl.getCanonicalLocales(text)[0];
  } catch {
    return undefined;
  }
}

/** From a list such as `ui_locales`. What is no tag is left out, since a wish never fails a request. */
export function tagsIn(list: string | undefined): string[] | undefined {
  // Java and POSIX write pt_BR.
  const words = list?.trim().replaceAll('_', '-').split(/[ ,]+/, MAX_WISHES) ?? [];
  const tags = words.flatMap((word) => canonicalTag(word) ?? []);
  return tags.length > 0 ? tags : undefined;
}

/** `zh-Hant-TW`, `zh-Hant`, `zh` (RFC 4647, 3.4). */
export function lineageOf(tag: string): string[] {
  const parts = tag.split('-');
  return parts.map((_, dropped) => parts.slice(0, parts.length - dropped).join('-'));
}

export function directionOf(tag: string): 'ltr' | 'rtl' {
  return RIGHT_TO_LEFT_SCRIPTS.has(new Intl.Locale(tag).maximize().script ?? '') ? 'rtl' : 'ltr';
}
