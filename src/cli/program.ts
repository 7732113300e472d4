import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { explain } from '../base/errors/refusal.js';
import { addCheck } from './check.js';
import { addData } from './data.js';
import { addExplain } from './explain.js';
import { addHashPassword } from './hash-password.js';
import { addImport } from './import.js';
import { addInit } from './init.js';
import { addInspect } from './inspect.js';
import { addKeys } from './keys.js';
import { settleDatabase, settleFileVariables } from './options.js';
import { addRules } from './rules.js';
import { addServe } from './serve.js';
import { addTotp } from './totp.js';

/** Each only declares its flags. Its action imports what it runs, so no command pays for another. */
const COMMANDS = [
  addServe,
  addInit,
  addCheck,
  addHashPassword,
  addTotp,
  addInspect,
  addExplain,
  addRules,
  addKeys,
  addData,
  addImport,
];

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

const FINE = 0;
const FAILED = 1;
const WRONG_USAGE = 2;

/** Runs a command line and returns its exit status. */
export async function run(argv: readonly string[]): Promise<number> {
  const program = new Command('crossrealm')
    .description('An identity broker for WS-Federation, SAML 2.0 and OpenID Connect.')
    .version(version)
    .hook('preAction', (_program, command) => settleFileVariables(command))
    .hook('preAction', (_program, command) => settleDatabase(command))
    .exitOverride();
  for (const add of COMMANDS) add(program);
  try {
    await program.parseAsync(argv);
    return Number(process.exitCode ?? FINE);
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? FINE : WRONG_USAGE;
    console.error(explain(error));
    return FAILED;
  }
}
