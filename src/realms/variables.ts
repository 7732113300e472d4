import { explain } from '../base/errors/refusal.js';
import { fileVariable } from '../base/input/secret-variable.js';
import { digest } from '../base/text/secrets.js';
import { mapInSlices } from '../base/time/slices.js';
import { type Group, isGroup, mapValues, type Path, type Written } from './editing/written.js';
import type { Problem } from './faults.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** The name under which a provider asks for the broker's `Environment`. */
export const ENVIRONMENT = Symbol('environment');

const REFERENCE = /\$(\$?)\{(?:([A-Za-z_]\w*)(?::-([^}]*))?\})?/g;

/** Fills in `${NAME}` and `${NAME:-default}`. A mistyped reference must never become a secret. */
export function fillVariables(
  text: string,
  environment: Environment,
  report: (message: string) => void,
): string {
  return text.replace(REFERENCE, (whole, escape: string, name?: string, fallback?: string) => {
    if (escape) return whole.slice(1);
    const value = name && (environment[name] || fallback);
    if (value !== undefined) return value;
    report(
      name
        ? `the environment variable ${name} is not set, or is empty; set it`
        : 'write a variable as ${NAME} or ${NAME:-default}, and a literal ${ as $${',
    );
    return '';
  });
}

/** Whether the text refers to a variable, or tries to. */
export function hasVariable(text: string): boolean {
  return [...text.matchAll(REFERENCE)].some(([, escape]) => !escape);
}

function variablesIn(text: string): string[] {
  return [...text.matchAll(REFERENCE)].flatMap(([, escape, name]) => (name && !escape ? name : []));
}

/** Such a value would be found in any message. */
const EVERYDAY_WORD = /^(.{0,3}|true|false)$/;

/** Fills variables into a realm's files, and remembers which, to keep their values out of messages. */
export class Variables {
  /** By their values. */
  private readonly names = new Map<string, string>();
  private pattern?: RegExp;
  /** Each file is read once, so that one version of a realm has one value for it. */
  private readonly fromFiles = new Map<string, string>();

  constructor(
    private readonly environment: Environment,
    private readonly readFile: (path: string) => Buffer,
  ) {}

  fill(text: string, report: (message: string) => void): string {
    let values: [string, string][];
    try {
      values = variablesIn(text).map((name) => [name, this.valueOf(name)]);
    } catch (error) {
      report(explain(error));
      return '';
    }
    for (const [name, value] of values) {
      if (!EVERYDAY_WORD.test(value)) this.names.set(value, name);
      this.pattern = undefined;
    }
    return fillVariables(text, Object.fromEntries(values), report);
  }

  /** A digest of each value that came from a file, by its variable's name. */
  get filed(): ReadonlyMap<string, string> {
    return new Map([...this.fromFiles].map(([name, value]) => [name, digest(value)]));
  }

  /** Whether a variable has this value, or a variable's file that has been read. */
  anyHolds(value: string): boolean {
    const all = [...Object.values(this.environment), ...this.fromFiles.values()];
    return all.some((one) => one?.trim() === value);
  }

  /** `NAME` comes first, since `NAME_FILE` may be another variable that the realm uses. */
  private valueOf(name: string): string {
    const [own = '', file] = [this.environment[name], this.environment[`${name}_FILE`]];
    if (own || !file) return own;
    const value = this.fromFiles.get(name) ?? fileVariable(name, () => this.readFile(file));
    this.fromFiles.set(name, value);
    return value;
  }

  /**
   * After parsing, so that a variable's content can never change a file's structure. An item without
   * variables stays the object that it was.
   */
  async fillIn(written: Written): Promise<{ data: Written; unset: Problem[] }> {
    const unset: Problem[] = [];
    const fill = (value: Written, path: Path): Written => {
      if (!mentionsVariable(value)) return value;
      if (Array.isArray(value)) return value.map((item, at) => fill(item, [...path, at]));
      if (isPlain(value)) return mapValues(value, (item, name) => fill(item, [...path, name]));
      if (typeof value !== 'string') return value;
      return this.fill(value, (message) => unset.push({ path, message }));
    };
    const fillLong = async (value: Written, path: Path): Promise<Written> =>
      Array.isArray(value)
        ? mapInSlices(value.entries(), ([at, item]) => fill(item, [...path, at]))
        : fill(value, path);
    if (!isPlain(written)) return { data: await fillLong(written, []), unset };
    const settings = await mapInSlices(
      Object.entries(written),
      async ([name, value]) => [name, await fillLong(value, [name])] as const,
    );
    return { data: Object.fromEntries(settings), unset };
  }

  /** With `${NAME}` in the place of each value. */
  redact(message: string): string {
    this.pattern ??= anyOf([...this.names.keys()]);
    return message.replace(this.pattern, (value) => `\${${this.names.get(value)}}`);
  }
}

export type Filler = Pick<Variables, 'fillIn' | 'redact'>;

export const NO_VARIABLES: Filler = {
  fillIn: (data) => Promise.resolve({ data, unset: [] }),
  redact: String,
};

/** The longest first, since one may be a part of another. */
function anyOf(texts: string[]): RegExp {
  const escaped = texts
    .toSorted((one, other) => other.length - one.length)
    .map((text) => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return new RegExp(escaped.join('|') || '(?!)', 'g');
}

function mentionsVariable(value: Written): boolean {
  if (typeof value === 'string') return value.includes('${');
  return value !== null && Object.values(value).some(mentionsVariable);
}

/** What a YAML tag has made into a set or a map stays one, for the schema to refuse. */
const isPlain = (value: Written): value is Group =>
  isGroup(value) && Object.getPrototypeOf(value) === Object.prototype;
