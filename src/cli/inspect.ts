import type { Command } from 'commander';
import type { Flags } from './inspect/inspect-file.js';
import { parseTime } from './options.js';
import { asJson, print, unreadable } from './report.js';

export function addInspect(program: Command): void {
  const command = program
    .command('inspect')
    .description('explain a token, a SAML request or a metadata document')
    .argument('<file>', 'the file that holds it, or - for standard input')
    .option('--cert <pem>', "the signer's certificate; without it no token is valid")
    .option('--key <pem>', 'the private key that opens an encrypted token')
    .option('--at <time>', 'judge it at this time (default: now)', parseTime)
    .option('--allow-legacy', 'accept SHA-1 and short keys')
    .option('--json', 'print one JSON document');

  command.exitOverride((error) => {
    // A bad --at stops the parser before it has reached a later --json.
    if (error.exitCode !== 0 && program.args.includes('--json'))
      console.log(asJson(unreadable(`wrong_usage: ${error.message.replace(/^error: /, '')}`)));
    throw error;
  });

  command.action(async (file: string, flags: Flags & { readonly json?: boolean }) => {
    const { inspectFile } = await import('./inspect/inspect-file.js');
    print(await inspectFile(file, flags), flags);
  });
}
