import type { Command } from 'commander';
import { dataOption, DEFAULT_URL, realmsOption } from './options.js';

export function addCheck(program: Command): void {
  program
    .command('check')
    .description('validate every realm, run its tests, and warn of risks')
    .addOption(realmsOption())
    .addOption(dataOption())
    .action(async ({ realms: folder, data }: { realms: string; data: string }) => {
      const { readRealms, sourceOf } = await import('../server/read-realms.js');
      const { warningsOf } = await import('../admin/warnings.js');
      const { failedTests } = await import('./check/run-tests.js');
      const { warnAboutKeys } = await import('./keys/check-keys.js');
      const { checkAdmins } = await import('./check/check-admins.js');
      for (const realm of await readRealms(folder, DEFAULT_URL)) {
        const { id, users, applications, trustedIdps, tests } = realm;
        const failures = await failedTests(realm);
        const verdict = failures.length > 0 ? `${failures.length} of its tests failed` : 'ok';
        const tested = tests.length > 0 ? `, tests: ${tests.length}` : '';
        console.log(
          `${id}: ${verdict} (users: ${users.size}, applications: ${applications.all.length}, trusted IdPs: ${trustedIdps.all.length}${tested})`,
        );
        for (const { file, line, message } of failures)
          console.error(`${file}:${line}: ${message}`);
        for (const { file, line, message } of warningsOf(realm))
          console.error(`${file}:${line}: warning: ${message}`);
        await warnAboutKeys(realm, data);
        if (failures.length > 0) process.exitCode = 1;
      }
      await checkAdmins(sourceOf(folder, DEFAULT_URL));
    });
}
