import { execFileSync } from 'node:child_process';
import { chownSync, globSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '../../test/support/ports.ts';
import { atEnd, scratchFolder } from '../../test/support/scratch.ts';
import { launch } from './launch.js';

/** Like the benchmark's Redis, it never waits for the disk. */
const SETTINGS = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', 'fsync=off'];

export async function startPostgres() {
  const [programs = ''] = globSync('/usr/lib/postgresql/*/bin').toSorted().toReversed();
  const [cwd, port] = [scratchFolder(), String(await freePort())];
  const options = { cwd, stdio: 'pipe', ...unprivileged(cwd) };
  const run = (name, ...args) => String(execFileSync(join(programs, name), args, options)).trim();

  run('initdb', '-D', 'data', '-U', 'keycloak', '-A', 'trust', '-E', 'UTF8');
  const flags = ['-D', 'data', '-p', port, ...SETTINGS.flatMap((setting) => ['-c', setting])];
  const server = launch(join(programs, 'postgres'), flags, { ...options, log: join(cwd, 'log') });
  atEnd(() => server.stop('SIGINT'));
  await server.until(() => run('pg_isready', '-h', '127.0.0.1', '-p', port));
  return {
    pid: server.pid,
    url: `jdbc:postgresql://127.0.0.1:${port}/postgres`,
    version: `PostgreSQL ${/[\d.]+/.exec(run('postgres', '--version'))[0]}`,
  };
}

/** PostgreSQL refuses to run as root. */
function unprivileged(folder) {
  if (process.getuid() !== 0) return {};
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'postgres'])));
  chownSync(folder, uid, gid);
  return { uid, gid };
}
