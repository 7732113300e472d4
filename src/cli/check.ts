import type { Command } from 'commander';
import type { DataPlace } from '../base/durable/open-data.js';
import { databaseOption, dataOption, realmsOption } from './options.js';

interface Flags extends DataPlace {
  readonly realms: string;
  readonly against?: string;
  readonly signIns?: readonly string[];
  readonly json?: boolean;
}

export function addCheck(program: Command): void {
  const command = program
    .command('check')
    .description('validate every realm, run its tests, and warn of risks')
    .addOption(realmsOption())
    .addOption(dataOption())
    .addOption(databaseOption())
    .option(
      '--against <dir>',
      'an earlier folder of realms: say whose access or claims would change',
    )
    .option(
      '--sign-ins <file...>',
      'with --against: recent sign-ins from the admin API, or - for standard input',
    )
    .option('--json', 'with --against: print one JSON document');

  command.action(async ({ realms: folder, against, signIns, json, ...place }: Flags) => {
    if (against !== undefined) {
      const { printComparison } = await import('./check/compare-folders.js');
      process.exitCode = await printComparison(folder, against, signIns ?? [], { json });
      return;
    }
    if (signIns || json) command.error('error: --sign-ins and --json need --against');
    const { checkRealms } = await import('./check/check-realms.js');
    if (!(await checkRealms(folder, place))) process.exitCode = 1;
  });
}
