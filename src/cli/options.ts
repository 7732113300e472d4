import { Option } from 'commander';

export const DEFAULT_URL = 'http://localhost:8080';

/** A flag that is also an environment variable: `--redis` is `CROSSREALM_REDIS`. */
export function option(flags: string, description: string): Option {
  const made = new Option(flags, description);
  return made.env(`CROSSREALM_${made.name().toUpperCase().replaceAll('-', '_')}`);
}

export const realmsOption = (): Option =>
  option('--realms <dir>', 'the folder of realms').default('./realms');

export const dataOption = (): Option =>
  option('--data <dir>', 'where keys and copies of metadata are kept').default('./data');
