import type { Command } from 'commander';
import type { DataPlace } from '../base/durable/open-data.js';
import { databaseOption, dataOption, realmsOption } from './options.js';

export function addCheck(program: Command): void {
  program
    .command('check')
    .description('validate every realm, run its tests, and warn of risks')
    .addOption(realmsOption())
    .addOption(dataOption())
    .addOption(databaseOption())
    .action(async ({ realms: folder, ...place }: DataPlace & { realms: string }) => {
      const { checkRealms } = await import('./check/check-realms.js');
      if (!(await checkRealms(folder, place))) process.exitCode = 1;
    });
}
