import type { Command } from 'commander';
import { print } from './report.js';

export function addRules(program: Command): void {
  program
    .command('rules')
    .description("check a rule set in AD FS's claim rule language, or run it")
    .argument('<file>', 'the rules, or - for standard input')
    .option('--case <file>', 'run them on the claims and the directory in this JSON file')
    .option('--json', 'print one JSON document')
    .action(async (file: string, flags: { readonly case?: string; readonly json?: boolean }) => {
      const { checkRules } = await import('./rules/check-rules.js');
      print(await checkRules(file, flags.case), flags);
    });
}
