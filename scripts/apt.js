import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export function isOnPath(command) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return folders.some((folder) => existsSync(join(folder, command)));
}

/** Nothing here asks for a password, so only root can install. */
export function canInstall() {
  return process.getuid?.() === 0 && isOnPath('apt-get');
}

/** Installs Debian packages, and says whether that worked. */
export function aptInstall(packages) {
  if (packages.length === 0) return true;
  if (!canInstall()) return false;
  console.log(`Installing ${packages.join(', ')} with apt`);
  // One unreachable source fails the update, though the others may hold all that is needed.
  aptGet('update');
  return aptGet('install', '--yes', '--no-install-recommends', ...packages);
}

function aptGet(...args) {
  const { status } = spawnSync('apt-get', ['-qq', '-o', 'DPkg::Lock::Timeout=120', ...args], {
    stdio: ['ignore', 'ignore', 'inherit'],
    env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' },
  });
  return status === 0;
}
