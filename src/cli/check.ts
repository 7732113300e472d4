import type { Command } from 'commander';
import { DEFAULT_URL, realmsOption } from './options.js';

export function addCheck(program: Command): void {
  program
    .command('check')
    .description('validate every realm')
    .addOption(realmsOption())
    .action(async ({ realms: folder }: { realms: string }) => {
      const { readRealms } = await import('../server/read-realms.js');
      for (const { id, users, applications, trustedIdps } of await readRealms(
        folder,
        DEFAULT_URL,
      )) {
        console.log(
          `${id}: ok (users: ${users.size}, applications: ${applications.all.length}, trusted IdPs: ${trustedIdps.all.length})`,
        );
      }
    });
}
