import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseDatabaseUrl } from '../base/durable/postgres/database-url.js';
import { explain } from '../base/errors/refusal.js';
import { asBaseUrl, hasQuery, isSafeUrl } from '../base/http/addresses.js';
import { secretVariable } from '../base/input/secret-variable.js';
import { parseInstant } from '../base/text/time.js';

/** Kubernetes sets this in every pod of a namespace that has a Service named `crossrealm`. */
const SERVICE_LINK = /^CROSSREALM_PORT=(tcp|udp|sctp):\/\//;

const variables = new WeakMap<Option, string>();

/** A flag that is also an environment variable: `--redis` is `CROSSREALM_REDIS`. */
export function option(flags: string, description: string): Option {
  const made = new Option(flags, description).argParser(notEmpty);
  const variable = `CROSSREALM_${made.name().toUpperCase().replaceAll('-', '_')}`;
  variables.set(made, variable);
  // An empty variable counts as unset: an empty host, for one, would listen on every address.
  const value = process.env[variable];
  return value === '' || SERVICE_LINK.test(`${variable}=${value}`) ? made : made.env(variable);
}

/** Gives each flag that was not typed what is in the file that its `NAME_FILE` names. */
export function settleFileVariables(command: Command): void {
  for (const flag of command.options) {
    const [variable, name] = [variables.get(flag), flag.attributeName()];
    if (!variable || !process.env[`${variable}_FILE`]) continue;
    if (command.getOptionValueSource(name) === 'cli') continue;
    try {
      const text = secretVariable(process.env, variable)!;
      command.setOptionValueWithSource(name, flag.parseArg?.<unknown>(text, undefined), 'env');
    } catch (error) {
      const where = error instanceof InvalidArgumentError ? `${variable}_FILE: ` : '';
      command.error(`error: ${where}${explain(error)}`);
    }
  }
}

function notEmpty(value: string): string {
  if (value) return value;
  throw new InvalidArgumentError('It may not be empty.');
}

export const realmsOption = (): Option =>
  option('--realms <dir>', 'the folder of realms').default('./realms');

export const dataOption = (): Option =>
  option('--data <dir>', 'where keys and other durable records are kept').default('./data');

export const DATABASE_VARIABLE = 'CROSSREALM_DATABASE';

export const databaseOption = (): Option =>
  option('--database <url>', 'a PostgreSQL that keeps them in the place of the data folder');

/** Not an argument parser, whose message would quote the password in the URL. */
export function settleDatabase(command: Command): void {
  if (!command.options.some((one) => one.name() === 'database')) return;
  try {
    if (command.getOptionValueSource('database') !== 'cli')
      command.setOptionValue('database', secretVariable(process.env, DATABASE_VARIABLE));
    const { database } = command.opts<{ database?: string }>();
    if (database) parseDatabaseUrl(database);
  } catch (error) {
    command.error(`error: ${explain(error)}`);
  }
}

export const passwordFileOption = (whose: string): Option =>
  new Option(
    '--password-file <file>',
    `holds ${whose} password; - is standard input (or set CROSSREALM_KEY_PASSWORD)`,
  );

export function parseTime(text: string): number {
  try {
    return parseInstant(text);
  } catch {
    throw new InvalidArgumentError('It must be a time such as 2024-05-01T09:30:00Z.');
  }
}

export function parseUrl(text: string): string {
  if (isSafeUrl(text) && !hasQuery(text)) return asBaseUrl(text);
  throw new InvalidArgumentError(
    'It must be an https URL with no query; http is for loopback only.',
  );
}
