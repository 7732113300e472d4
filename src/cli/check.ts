import type { Command } from 'commander';
import { dataOption, realmsOption } from './options.js';

export function addCheck(program: Command): void {
  program
    .command('check')
    .description('validate every realm, run its tests, and warn of risks')
    .addOption(realmsOption())
    .addOption(dataOption())
    .action(async ({ realms: folder, data }: { realms: string; data: string }) => {
      const { checkRealms } = await import('./check/check-realms.js');
      if (!(await checkRealms(folder, data))) process.exitCode = 1;
    });
}
