import type { Command } from 'commander';
import { dataOption, DEFAULT_URL, realmsOption } from './options.js';

export function addCheck(program: Command): void {
  program
    .command('check')
    .description('validate every realm')
    .addOption(realmsOption())
    .addOption(dataOption())
    .action(async ({ realms: folder, data }: { realms: string; data: string }) => {
      const { readRealms, sourceOf } = await import('../server/read-realms.js');
      const { warnAboutKeys } = await import('./keys/check-keys.js');
      const { checkAdmins } = await import('./check-admins.js');
      for (const realm of await readRealms(folder, DEFAULT_URL)) {
        const { id, users, applications, trustedIdps } = realm;
        console.log(
          `${id}: ok (users: ${users.size}, applications: ${applications.all.length}, trusted IdPs: ${trustedIdps.all.length})`,
        );
        await warnAboutKeys(realm, data);
      }
      await checkAdmins(sourceOf(folder, DEFAULT_URL));
    });
}
