import { type Command, Option } from 'commander';
import { DAY } from '../base/text/time.js';
import { USES } from '../keys/key-timeline.js';
import type { ImportOptions, ListOptions, RotateOptions } from './keys/actions.js';
import { databaseOption, dataOption, passwordFileOption, realmsOption } from './options.js';

const actions = (): Promise<typeof import('./keys/actions.js')> => import('./keys/actions.js');

export function addKeys(program: Command): void {
  const keys = program.command('keys').description("show, rotate or import a realm's keys");
  const command = (name: string, description: string): Command =>
    keys
      .command(name)
      .description(description)
      .argument('<realm>', "the name of the realm's folder")
      .addOption(realmsOption())
      .addOption(dataOption())
      .addOption(databaseOption());

  command('list', 'show each key, and what happens to it next').action(
    async (realm: string, options: ListOptions) => (await actions()).list(realm, options),
  );

  withTiming(command('rotate', 'publish new keys, which take over after a wait'))
    .addOption(new Option('--use <use>', 'only this key').choices(USES))
    .addOption(
      new Option('--type <type>', "default: the current key's").choices([
        'rsa-2048',
        'rsa-3072',
        'rsa-4096',
        'p-256',
      ]),
    )
    .action(async (realm: string, options: RotateOptions) =>
      (await actions()).rotateKeys(realm, options),
    );

  withTiming(command('import', 'take a key and its certificate from PEM or PKCS#12'))
    .argument('<file>', 'a PKCS#12 file, or a private key')
    .addOption(new Option('--use <use>', 'what the key is for').choices(USES).default('signing'))
    .option('--cert <file>', "the key's certificate, if it is in a file of its own")
    .addOption(passwordFileOption('the'))
    .action(async (realm: string, file: string, options: ImportOptions) =>
      (await actions()).importFile(realm, file, options),
    );
}

function withTiming(command: Command): Command {
  return command
    .addOption(
      new Option(
        '--after <duration>',
        "the wait, such as 90s or 2d; default: the realm's keys.publishAhead",
      ).conflicts(['now', 'compromised']),
    )
    .option('--now', 'take over with no wait; the old key stays until its tokens have expired')
    .option('--compromised', 'take over with no wait, and drop every older key at once')
    .hook('preAction', parseWait);
}

/** Not an argument parser, which could not wait for the schema to load. */
async function parseWait(command: Command): Promise<void> {
  const { after } = command.opts<{ after?: string }>();
  if (after === undefined) return;
  const { duration } = await import('../realms/schema/values.js');
  const wait = duration.safeParse(after).data ?? Infinity;
  if (wait > 3650 * DAY)
    command.error(
      'error: --after must be a duration such as 90s, 15m, 8h or 30d, of at most 3650d',
    );
  command.setOptionValue('after', wait);
}
