// Makes a fresh clone ready to run. Nothing is installed yet, so this uses Node's own modules only.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { provideTestTools } from './test-tools.js';

/** npm writes this file last, so it also tells that the install was finished. */
const INSTALLED = 'node_modules/.package-lock.json';
const BUILT = 'dist/main.js';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function isStale(product, sources) {
  return !existsSync(product) || sources.some((path) => changedAt(path) > changedAt(product));
}

function npm(...args) {
  console.log(`Running npm ${args.join(' ')}`);
  const { status, error } = spawnSync('npm', args, {
    stdio: 'inherit',
    shell: process.platform === 'win32',
  });
  if (status === 0) return;
  console.error(`npm ${args.join(' ')} failed${error ? `: ${error.message}` : ''}`);
  process.exit(1);
}

process.chdir(join(import.meta.dirname, '..'));

if (isStale(INSTALLED, ['package-lock.json']))
  npm('ci', '--include=dev', '--no-audit', '--no-fund', '--loglevel=error');

// Folders count too: deleting a file changes only its folder.
const sources = readdirSync('src', { recursive: true }).map((path) => join('src', path));
if (isStale(BUILT, [INSTALLED, 'tsconfig.json', 'src', ...sources]))
  npm('run', '--silent', 'build');

if (process.argv.includes('--test-tools')) provideTestTools();
