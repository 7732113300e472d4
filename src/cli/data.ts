import type { Command } from 'commander';

export function addData(program: Command): void {
  program
    .command('data')
    .description('move, back up or restore keys and other durable records')
    .command('copy')
    .description('copy all durable records into an empty data folder or database')
    .argument('<from>', 'a data folder, a postgres:// URL, or "database" for CROSSREALM_DATABASE')
    .argument('<to>', 'the same')
    .action(async (from: string, to: string) => (await import('./copy-data.js')).copy(from, to));
}
