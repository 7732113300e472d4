import { readFileSync } from 'node:fs';
import { errorCode } from '../errors/system-error.js';

export type Variables = Readonly<Record<string, string | undefined>>;

/** The value of `NAME`, or what is in the file that `NAME_FILE` names. An empty variable is unset. */
export function secretVariable(variables: Variables, name: string): string | undefined {
  const [value, file] = [variables[name]?.trim(), variables[`${name}_FILE`]];
  if (!file) return value || undefined;
  if (value) throw new Error(`${name} and ${name}_FILE are both set; keep one`);
  return fileVariable(name, () => readFileSync(file));
}

/** What the file that `NAME_FILE` names holds, less the white space around it. */
export function fileVariable(name: string, bytes: () => Buffer): string {
  const content = read(name, bytes).trim();
  if (!content) throw new Error(`the file that ${name}_FILE names is empty`);
  return content;
}

function read(name: string, bytes: () => Buffer): string {
  let code: string;
  try {
    return bytes().toString();
  } catch (error) {
    // Node's message quotes the path, and the secret itself may have been put there.
    code = errorCode(error);
  }
  throw new Error(`the file that ${name}_FILE names cannot be read (${code})`);
}
