import type { z } from 'zod';
import { explain } from '../base/errors/refusal.js';
import { decodeSettings } from '../base/text/code-page.js';
import { UndecodableText } from '../base/text/decode.js';
import { valueAt, type Written } from './editing/written.js';
import { type Fault, FaultyFiles, MAX_FAULTS, pathText, problemsOf, wordIssue } from './faults.js';
import { looksLikeSecret } from './secret-shapes.js';
import { type Filler, hasVariable } from './variables.js';
import { YamlSource } from './yaml/yaml-source.js';

/** A fault that the schema found, and so belongs to one setting. */
export interface SettingFault extends Fault {
  readonly path: readonly PropertyKey[];
  /** The message without the setting's name. */
  readonly problem: string;
}

/** Reads YAML into the schema's type, or throws its faults, each with its line. */
export async function readYaml<T>(
  file: string,
  text: string,
  schema: z.ZodType<T>,
  variables: Filler,
): Promise<T> {
  const source = await YamlSource.read(file, text);
  const { data, unset } = await variables.fillIn(source.data);
  if (unset.length > 0) {
    const lines = await source.linesOf(unset.slice(0, MAX_FAULTS).map(({ path }) => path));
    const faults = lines.map((line, at) => ({ file, line, message: unset[at]!.message }));
    // What several aliases share is reported once.
    throw new FaultyFiles([...new Map(faults.map((one) => [JSON.stringify(one), one])).values()]);
  }
  const result = await schema.safeParseAsync(data, { error: wordIssue });
  if (result.success) return result.data;

  const problems = problemsOf(result.error.issues);
  const own = problems.filter(({ faults }) => !faults).slice(0, MAX_FAULTS);
  const lines = await source.linesOf(own.map(({ path }) => path));
  const faults = own.map(({ path, message, mayQuote }, at): SettingFault => {
    const problem =
      (mayQuote && wordUnseen(valueAt(source.data, path))) || variables.redact(message);
    return { file, line: lines[at]!, message: `${pathText(path)} ${problem}`, path, problem };
  });
  throw new FaultyFiles([
    ...faults.toSorted((one, other) => one.line - other.line),
    ...problems.flatMap((problem) => problem.faults ?? []),
  ]);
}

/** A parser may quote a part of what it was given, which no search for the whole would find. */
function wordUnseen(written: Written | undefined): string | undefined {
  if (typeof written !== 'string') return undefined;
  if (hasVariable(written)) return 'cannot be used with what its variable holds';
  return looksLikeSecret(written) ? 'cannot be used: it looks like a secret' : undefined;
}

export function textOf(file: string, bytes: Buffer): { text: string; isGuessed: boolean } {
  try {
    const { text, isGuessed } = decodeSettings(bytes);
    return { text: text.replace(/\r\n?/g, '\n'), isGuessed };
  } catch (error) {
    const line = error instanceof UndecodableText ? error.line : 1;
    throw new FaultyFiles([{ file, line, message: explain(error) }]);
  }
}
