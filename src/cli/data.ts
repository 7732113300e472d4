import type { Command } from 'commander';
import { databaseOption, dataOption, realmsOption } from './options.js';
import type { RemoveOptions } from './remove-data.js';

export function addData(program: Command): void {
  const data = program
    .command('data')
    .description('move, back up, restore or remove keys and other durable records');

  data
    .command('copy')
    .description('copy all durable records into an empty data folder or database')
    .argument('<from>', 'a data folder, a postgres:// URL, or "database" for CROSSREALM_DATABASE')
    .argument('<to>', 'the same')
    .action(async (from: string, to: string) => (await import('./copy-data.js')).copy(from, to));

  data
    .command('remove')
    .description('remove the durable records that a removed realm has left')
    .argument('<realm>', "the name that the realm's folder had")
    .addOption(realmsOption())
    .addOption(dataOption())
    .addOption(databaseOption())
    .option('--yes', 'do it; otherwise it only says what would go')
    .action(async (realm: string, options: RemoveOptions) =>
      (await import('./remove-data.js')).remove(realm, options),
    );
}
