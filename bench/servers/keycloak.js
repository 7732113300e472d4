import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, globSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { freePort } from '../../test/support/ports.ts';
import { scratchFolder, writeFiles } from '../../test/support/scratch.ts';
import { found, send } from '../load/client.js';
import { keycloakRealm } from './keycloak-realm.js';
import { launch } from './launch.js';
import { startPostgres } from './postgres.js';

const ROOT = resolve(import.meta.dirname, '../..');

/** Keycloak in production mode on PostgreSQL, with its realm imported. `start` then starts it. */
export async function setUpKeycloak(upstream) {
  execFileSync(join(ROOT, 'test/interop/peers/install'), ['keycloak'], { stdio: 'inherit' });
  const [installed] = globSync(join(ROOT, '.cache/interop/keycloak-*/'));
  if (!installed || !existsSync(join(installed, 'installed')))
    throw new Error('Keycloak is not installed. With --alone, only Crossrealm is measured.');

  const [store, home, port] = [await startPostgres(), scratchFolder(), await freePort()];
  const url = `http://127.0.0.1:${port}`;
  // It looks for SSSD on the machine's D-Bus, unless it is sent to an address where nothing listens.
  const env = { ...process.env, DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${home}/no-bus` };
  const [command, log] = [join(home, 'bin/kc.sh'), join(home, 'log')];
  cpSync(installed, home, { recursive: true });
  writeFiles(home, { 'data/import/bench-realm.json': JSON.stringify(keycloakRealm(upstream)) });
  execFileSync(command, ['build', '--db', 'postgres'], { env, stdio: 'pipe' });

  const flags = Object.entries({
    'db-url': store.url,
    'db-username': 'keycloak',
    cache: 'local',
    hostname: url,
    'http-enabled': true,
    'http-host': '127.0.0.1',
    'http-port': port,
    'http-management-host': '127.0.0.1',
    'server-async-bootstrap': false,
  }).map(([name, value]) => `--${name}=${value}`);
  const start = (...more) =>
    launch(command, ['start', '--optimized', ...flags, ...more], { env, log });

  const base = `${url}/realms/bench`;
  const first = start('--import-realm');
  await first.until(() => send(base).then((answer) => found(answer.status === 200, answer)));
  await first.stop();

  return {
    name: 'Keycloak',
    version: `Keycloak ${/keycloak-([\d.]+)/.exec(installed)[1]} on ${javaVersion()} and ${store.version}`,
    store,
    start,
    realm: {
      saml: `${base}/protocol/saml`,
      authorize: `${base}/protocol/openid-connect/auth`,
      token: `${base}/protocol/openid-connect/token`,
      hint: (idp) => ({ kc_idp_hint: idp }),
    },
  };
}

function javaVersion() {
  const { JAVA_HOME } = process.env;
  const { stdout } = spawnSync(JAVA_HOME ? join(JAVA_HOME, 'bin/java') : 'java', ['--version']);
  return `Java ${/[\d.]+/.exec(stdout)[0]}`;
}
