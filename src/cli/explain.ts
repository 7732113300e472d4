import { isIP } from 'node:net';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { ClaimEntry } from '../claims/claims.js';
import { DEFAULT_URL } from '../server/default-url.js';
import type { Flags } from './explain/explain-sign-in.js';
import {
  databaseOption,
  dataOption,
  option,
  parseTime,
  parseUrl,
  realmsOption,
} from './options.js';
import { print } from './report.js';

export function addExplain(program: Command): void {
  const command = program
    .command('explain')
    .description('try a sign-in as a dry run, and show each step')
    .argument('<realm>', "the realm's folder name")
    .requiredOption('--application <id>', 'the application that is signed in to')
    .addOption(
      new Option('--user <name>', 'a local user').conflicts(['token', 'idp', 'subject', 'claims']),
    )
    .addOption(
      new Option('--token <file>', "a trusted IdP's token, or - for standard input").conflicts([
        'subject',
        'claims',
        'method',
      ]),
    )
    .option('--idp <id>', 'the trusted IdP that vouches for the user')
    .option('--subject <name>', 'the subject that it sends')
    .option('--claims <name=value...>', 'the claims that it sends', addClaim)
    .option('--method <name>', 'how the user signs in')
    .option('--address <ip>', 'where the user is (default: outside every network)', parseIp)
    .option('--at <time>', 'judge the token at this time (default: now)', parseTime)
    .option('--json', 'print one JSON document')
    .addOption(realmsOption())
    .addOption(dataOption())
    .addOption(databaseOption())
    .addOption(
      option('--url <url>', "the broker's public address").default(DEFAULT_URL).argParser(parseUrl),
    );

  command.action(async (realm: string, flags: Flags & { readonly json?: boolean }) => {
    if (!flags.user && !flags.token && !flags.idp)
      command.error('error: give --user, --token or --idp');
    if (flags.at !== undefined && !flags.token) command.error('error: --at needs --token');
    const { explainSignIn } = await import('./explain/explain-sign-in.js');
    print(await explainSignIn(realm, flags), flags);
  });
}

function parseIp(text: string): string {
  if (!isIP(text)) throw new InvalidArgumentError('It must be an IP address.');
  return text;
}

function addClaim(text: string, earlier: readonly ClaimEntry[] = []): ClaimEntry[] {
  const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('It must be like group=Staff.');
  return [...earlier, [name, [value]]];
}
