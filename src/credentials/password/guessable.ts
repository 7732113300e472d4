import { lazy } from '../../base/text/lazy.js';

/** A year and two marks. More than that around a word is a secret of its own, unless it is a pattern. */
const MAX_PADDING = 6;
/** A part that is repeated has to stand alone, and below this length it cannot. */
const MIN_REPEATED = 8;
const MEAN_RUN = 3;
const MIN_NAME = 3;

const ROWS = [
  'abcdefghijklmnopqrstuvwxyz',
  '01234567890',
  '!@#$%^&*()_+',
  'qwertyuiopasdfghjklzxcvbnm',
  'qwertzuiopasdfghjklyxcvbnm',
  'azertyuiopqsdfghjklmwxcvbn',
  '1qaz2wsx3edc4rfv5tgb6yhn7ujm',
  '1q2w3e4r5t6y7u8i9o0p',
].flatMap((row) => [row, Array.from(row).toReversed().join('')]);

const LOOK_ALIKES: Readonly<Record<string, string>> = {
  '@': 'a',
  '4': 'a',
  '3': 'e',
  '1': 'i',
  '!': 'i',
  '0': 'o',
  $: 's',
  '5': 's',
  '7': 't',
};

const mostUsed = lazy(async (): Promise<ReadonlySet<string>> => {
  const { dictionary } = await import('@zxcvbn-ts/language-common');
  return new Set(dictionary['passwords-common']);
});

/** Case and spaces cost a guesser next to nothing. */
const folded = (text: string): string => text.normalize('NFKC').toLowerCase().replace(/\s/g, '');

/** Whether it is a much-used password or a pattern: as it is, repeated, or with a few digits around it. */
export async function isCommon(password: string): Promise<boolean> {
  const list = await mostUsed();
  const isKnown = (text: string): boolean =>
    list.has(text) || list.has(inLetters(text)) || isPattern(text);
  const whole = folded(password);
  if (whole === '') return true;
  return [whole, repeatedPart(whole)].some((text) => {
    const [, before = '', word = '', after = ''] = /^(\P{L}*)(.*?)(\P{L}*)$/u.exec(text) ?? [];
    return isKnown(text) || (word !== '' && isKnown(word) && isPadding(before + after));
  });
}

/** Whether it is nothing but these names or their words, with a few digits or marks. */
export function isMadeOf(password: string, names: readonly string[]): boolean {
  const whole = folded(password);
  const rest = names
    .flatMap((name) => [name, ...name.split(/[^\p{L}\p{N}]+/u)].map(folded))
    .filter((word) => word.length >= MIN_NAME)
    .toSorted((one, other) => other.length - one.length)
    .reduce((left, word) => left.replaceAll(word, ''), whole);
  return rest !== whole && !/\p{L}/u.test(rest) && isPadding(rest);
}

const inLetters = (text: string): string => text.replace(/./g, (one) => LOOK_ALIKES[one] ?? one);

const isPadding = (text: string): boolean => text.length <= MAX_PADDING || isPattern(text);

function isPattern(text: string): boolean {
  const part = repeatedPart(text);
  return (part !== text && part.length < MIN_REPEATED) || runsIn(text) * MEAN_RUN <= text.length;
}

/** `abc` of `abcabcab`. A text that does not repeat itself is its own part. */
function repeatedPart(text: string): string {
  for (let length = 1; length * 2 <= text.length; length++)
    if (text.startsWith(text.slice(length))) return text.slice(0, length);
  return text;
}

/** How many pieces it has, where each is one character over and over, or a stretch of a row of keys. */
function runsIn(text: string): number {
  const isRun = (piece: string): boolean =>
    /^(.)\1*$/.test(piece) || ROWS.some((row) => row.includes(piece));
  let [runs, start] = [1, 0];
  for (let end = 2; end <= text.length; end++)
    if (!isRun(text.slice(start, end))) [runs, start] = [runs + 1, end - 1];
  return runs;
}
