import { execFileSync } from 'node:child_process';
import { chownSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { postgresFolder } from '../../scripts/postgres-folder.js';
import { freePort } from './ports.ts';
import { startProcess } from './processes.ts';
import { atEnd, scratchFolder } from './scratch.ts';

export const DATABASE_PASSWORD = 'p@ss/word-of-the-database';
export const DATABASE_KEY = { CROSSREALM_DATABASE_KEY: 'a key for tests, which guards nothing' };

/** For `describe.skipIf`. Under CI a missing server is a failure. */
export function lacksPostgres() {
  if (!postgresFolder() && process.env.CI) throw new Error('PostgreSQL must be installed');
  return !postgresFolder();
}

/** PostgreSQL does not run as root. */
function account() {
  if (process.getuid() !== 0) return {};
  const idOf = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: idOf('-u'), gid: idOf('-g') };
}

function folderOf({ uid, gid }, files) {
  const folder = scratchFolder(files);
  if (uid)
    for (const name of ['.', ...readdirSync(folder)]) chownSync(join(folder, name), uid, gid);
  return folder;
}

/**
 * A server of its own, with `settings` and a `tls` key pair if given. `newDatabase()` gives an empty
 * database's `url`, and `ask` for SQL. `crash()` ends the server with no checkpoint, and `start()`
 * brings it back.
 */
export async function startPostgres({ settings = {}, tls } = {}) {
  const [user, port] = [account(), await freePort()];
  const files = { password: DATABASE_PASSWORD, ...(tls && { crt: tls.certificate, key: tls.key }) };
  const cwd = folderOf(user, files);
  const [initdb, postgres] = ['initdb', 'postgres'].map((name) => join(postgresFolder(), name));
  const setUp =
    '-D data -U broker -A scram-sha-256 --pwfile password -E UTF8 --no-locale --no-sync';
  execFileSync(initdb, setUp.split(' '), { ...user, cwd });
  if (tls) execFileSync('chmod', ['600', 'key'], { cwd });
  const flags = Object.entries({
    port,
    listen_addresses: '127.0.0.1',
    unix_socket_directories: '',
    // No test cuts the power.
    fsync: 'off',
    ...(tls && { ssl: 'on', ssl_cert_file: '../crt', ssl_key_file: '../key' }),
    ...settings,
  }).flatMap(([name, value]) => ['-c', `${name}=${String(value)}`]);

  let server;
  const crash = () => server.stop('SIGQUIT');
  const start = async () => {
    const options = { ...user, cwd, ready: /ready to accept connections/ };
    server = await startProcess(postgres, ['-D', 'data', ...flags], options);
    // SIGKILL would leave its shared memory behind.
    atEnd(crash);
  };
  await start();

  const urlOf = (name) =>
    `postgres://broker:${encodeURIComponent(DATABASE_PASSWORD)}@127.0.0.1:${port}/${name}`;
  const askIn = (name) => async (text, values) => {
    const client = new pg.Client(urlOf(name));
    await client.connect();
    return (await client.query(text, values).finally(() => client.end())).rows;
  };
  let count = 0;
  const newDatabase = async () => {
    const name = `db${count++}`;
    await askIn('postgres')(`create database ${name}`);
    return { url: urlOf(name), ask: askIn(name) };
  };
  return { port, newDatabase, crash, start };
}
