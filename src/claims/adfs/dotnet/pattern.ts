import { Translation } from './translation.js';

const MAX_LENGTH = 32 * 1024;

/** .NET's substitutions. One that names no group stays as it is, and a backslash is plain text. */
const SUBSTITUTION = /\$(?:(\d+)|\{(\w+)\}|([$&`'+_]))/g;

/** A pattern of .NET. It may backtrack without end, so its caller must bound its time. */
export interface Pattern {
  test(text: string): boolean;
  /** Replaces every match, empty ones too. `onGrowth` is told each part's length before it is added. */
  replace(text: string, replacement: string, onGrowth: (length: number) => void): string;
}

export function compilePattern(source: string): Pattern {
  if (source.length > MAX_LENGTH) throw new Error(`it has over ${MAX_LENGTH} characters`);
  const translation = new Translation(source);
  const expression = inJavaScript(translation);
  return {
    test: (text) => text.search(expression) >= 0,
    replace(text, replacement, onGrowth) {
      let [result, end] = ['', 0];
      for (const match of text.matchAll(expression)) {
        onGrowth(replacement.length);
        result += text.slice(end, match.index);
        result += replacement.replace(
          SUBSTITUTION,
          (all, number?: string, name?: string, sign?: string) => {
            const part =
              substitute(match, translation, sign ?? number ?? name ?? '', sign !== undefined) ??
              all;
            onGrowth(part.length);
            return part;
          },
        );
        end = match.index + match[0].length;
      }
      return result + text.slice(end);
    },
  };
}

function inJavaScript({ source }: Translation): RegExp {
  try {
    return new RegExp(source, 'gu');
  } catch (error) {
    // The message begins with the translation, which no admin has written.
    throw new Error((error as Error).message.split(': ').at(-1)?.toLowerCase());
  }
}

function substitute(
  match: RegExpExecArray,
  { groups }: Translation,
  key: string,
  isSign: boolean,
): string | undefined {
  const captured = (indexes?: readonly number[]): string | undefined =>
    indexes && (indexes.map((index) => match[index]).findLast((one) => one !== undefined) ?? '');
  if (!isSign) return captured(groups.get(key.replace(/^0+(?=\d)/, '')));
  if (key === '+') return captured([...groups].findLast(([name]) => /^\d/.test(name))?.[1]);
  const { input, index, 0: whole } = match;
  if (key === '`') return input.slice(0, index);
  if (key === "'") return input.slice(index + whole.length);
  return { $: '$', '&': whole, _: input }[key];
}
