import { execFileSync } from 'node:child_process';
import { join, resolve } from 'node:path';
import { stringify } from 'yaml';
import { freePort } from '../../test/support/ports.ts';
import { startRedis } from '../../test/support/redis.ts';
import { scratchFolder } from '../../test/support/scratch.ts';
import {
  API,
  CLAIMS,
  claimsOf,
  KEY,
  PASSWORD,
  REPLY_URL,
  SECRET,
  UPSTREAM_KEY,
  USERNAMES,
} from '../cast.js';
import { launch } from './launch.js';

const MAIN = resolve(import.meta.dirname, '../../dist/main.js');

const HASH = String(execFileSync(process.execPath, [MAIN, 'hash-password'], { input: PASSWORD }));

export const userOf = (username, password = HASH.trim()) => ({
  username,
  password,
  claims: claimsOf(username),
});

const application = (id, protocol, settings) => ({ id, protocol, claims: CLAIMS, ...settings });
const xmlApplication = (id, protocol, settings) =>
  application(id, protocol, { entityId: `urn:bench:${id}`, claimNames: 'short', ...settings });
const client = { clientSecret: SECRET, apis: [{ audience: API, scopes: ['api'] }] };

export const samlApplication = (id) =>
  xmlApplication(id, 'saml', { replyUrls: [REPLY_URL], sign: 'assertion' });

export const oidcApplication = (id) =>
  application(id, 'oidc', { ...client, replyUrls: [REPLY_URL], grants: ['authorization_code'] });

/** Every setting that is not named here has its default, the log and the traces included. */
export const benchRealm = (upstream) => ({
  users: USERNAMES.map((username) => userOf(username)),
  applications: [
    samlApplication('saml'),
    oidcApplication('oidc'),
    xmlApplication('wsfed', 'wsfed', { replyUrls: [REPLY_URL] }),
    xmlApplication('sts', 'wstrust'),
    { id: 'service', protocol: 'oidc', ...client, grants: ['client_credentials'] },
  ],
  trustedIdps: [
    {
      id: 'saml-idp',
      protocol: 'saml',
      entityId: upstream,
      signInUrl: `${upstream}/saml`,
      certificates: [UPSTREAM_KEY.certificateFile],
      claims: CLAIMS,
    },
    {
      id: 'oidc-idp',
      protocol: 'oidc',
      issuer: upstream,
      authorizationUrl: `${upstream}/authorize`,
      tokenUrl: `${upstream}/token`,
      jwksUrl: `${upstream}/jwks`,
      userinfo: false,
      clientId: 'broker',
      clientSecret: SECRET,
      claims: CLAIMS,
    },
  ],
});

export function realmFile(realm) {
  const key = { key: KEY.keyFile, certificate: KEY.certificateFile };
  const file = { version: 1, keys: { signing: key, encryption: key }, ...realm };
  return stringify(file, { aliasDuplicateObjects: false });
}

export const realmUrls = (base) => ({
  saml: `${base}/saml`,
  wsFed: `${base}/federation`,
  authorize: `${base}/oidc/authorize`,
  token: `${base}/oidc/token`,
  sts: `${base}/sts/token`,
  hint: (whr) => ({ whr }),
  local: { whr: 'local' },
});

/** One process, on a Redis of its own or `inMemory`. `start` starts it, with any flags for Node. */
export async function setUpCrossrealm(realms, { inMemory, env } = {}) {
  const files = Object.entries(realms).map(([id, realm]) => [
    `realms/${id}/realm.yaml`,
    realmFile(realm),
  ]);
  const [store, cwd] = [await startRedis(), scratchFolder(Object.fromEntries(files))];
  const [port, log] = [String(await freePort()), join(cwd, 'log')];
  const url = `http://127.0.0.1:${port}`;
  const serve = [
    MAIN,
    'serve',
    '--port',
    port,
    '--url',
    url,
    ...(inMemory ? [] : ['--redis', store.url]),
  ];
  const redis = /redis_version:(\S+)/.exec(await store.ask('INFO', 'server'))[1];

  const realmAt = (id) => realmUrls(`${url}/realms/${id}`);
  return {
    name: 'Crossrealm',
    version: `Crossrealm on Node ${process.versions.node} and Redis ${redis}`,
    url,
    store,
    folder: cwd,
    log,
    start: (...flags) => launch(process.execPath, [...flags, ...serve], { cwd, log, env }),
    realm: realmAt(Object.keys(realms)[0]),
    realmAt,
  };
}
