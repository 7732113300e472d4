import { readFileSync } from 'node:fs';
import { errorCode } from '../errors/system-error.js';

export type Variables = Readonly<Record<string, string | undefined>>;

/** The value of `NAME`, or what is in the file that `NAME_FILE` names. An empty variable is unset. */
export function secretVariable(variables: Variables, name: string): string | undefined {
  const [value, file] = [variables[name]?.trim(), variables[`${name}_FILE`]];
  if (!file) return value || undefined;
  if (value) throw new Error(`${name} and ${name}_FILE are both set; keep one`);
  const content = read(file, name).trim();
  if (!content) throw new Error(`the file that ${name}_FILE names is empty`);
  return content;
}

function read(file: string, name: string): string {
  let code: string;
  try {
    return readFileSync(file, 'utf8');
  } catch (error) {
    // Node's message quotes the path, and the secret itself may have been put there.
    code = errorCode(error);
  }
  throw new Error(`the file that ${name}_FILE names cannot be read (${code})`);
}
