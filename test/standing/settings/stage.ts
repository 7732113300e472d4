import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, vi } from 'vitest';
import { stringify } from 'yaml';
import { ALICE, PASSWORD_HASH } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { passTime } from '../../support/clock.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { writeFiles } from '../../support/scratch.ts';
import { startAtLocalhost } from '../../support/self-service.ts';
import { clientOf, REALM } from '../../support/sts.ts';
import { API, OF_CLIENT, OF_CREDENTIAL, OF_SESSION, replyUrlOf, ROUTES } from './routes.ts';

const WATCHER_PAUSE = 1200;

export const GRANTS = [
  'authorization_code',
  'refresh_token',
  'token_exchange',
  'saml_bearer',
  'jwt_bearer',
];

const claims = ['email', 'role', 'group'];
const inBrowser = (id, protocol) => ({ protocol, replyUrls: [replyUrlOf(id)], claims });
const launched = (id) => ({ entityId: `urn:test:${id}`, idpInitiated: true });

/** Lists are written as tables here, so that a change can name its item. */
const BASE = {
  version: 1,
  entityId: REALM,
  users: { alice: ALICE, shop: { password: PASSWORD_HASH } },
  applications: {
    wiki: { ...inBrowser('wiki', 'wsfed'), ...launched('wiki'), sts: true },
    crm: { ...inBrowser('crm', 'saml'), ...launched('crm') },
    portal: {
      ...inBrowser('portal', 'oidc'),
      clientSecret: 'secret',
      grants: GRANTS,
      responseTypes: ['code', 'id_token token'],
      apis: [{ audience: API, scopes: ['orders.read', 'orders.write'] }],
    },
    orders: {
      protocol: 'wstrust',
      entityId: 'urn:test:orders',
      claims,
      delegates: ['shop', { application: 'portal' }],
    },
    job: { protocol: 'oidc', clientSecret: 'secret', grants: ['client_credentials'] },
  },
};

const isTable = (value) => value?.constructor === Object;

/** As RFC 7386 has it: `null` removes. */
function merged(base, change) {
  if (!isTable(change)) return change;
  const entries = Object.entries(change).map(([key, value]) => [key, merged(base?.[key], value)]);
  const all = Object.entries({ ...base, ...Object.fromEntries(entries) });
  return Object.fromEntries(all.filter(([, value]) => value !== null));
}

function fileOf(changes) {
  const realm = changes.reduce(merged, BASE);
  const listed = (table = {}, key = '') =>
    Object.entries(table).map(([name, item]) => ({ ...(key && { [key]: name }), ...item }));
  return stringify(
    {
      ...realm,
      users: listed(realm.users, 'username'),
      applications: listed(realm.applications, 'id'),
      trustedIdps: listed(realm.trustedIdps, 'id'),
      directories: listed(realm.directories),
    },
    { aliasDuplicateObjects: false },
  );
}

/** One broker. The function that it gives makes a new realm there, for one user. */
export async function startStages() {
  const { keyFile: key, certificateFile: certificate } = newKeyPair();
  const other = newKeyPair();
  const encryption = { key: other.keyFile, certificate: other.certificateFile };
  const keys = { signing: { key, certificate }, encryption };
  const broker = await startAtLocalhost({
    realms: { first: {} },
    args: ['--trusted-proxies', '127.0.0.1', '--client-cert-header', 'Client-Cert'],
  });
  let count = 0;

  return async (user, before = {}) => {
    const id = `realm-${++count}`;
    const changes = [{ keys }, user.realm ?? {}];
    const logged = (test) => broker.log.filter((entry) => entry.realm === id && test(entry));
    const loads = () => logged(({ event }) => /^realm_(loaded|broken)$/.test(event));

    async function change(settings) {
      const earlier = loads().length;
      changes.push(settings);
      writeFiles(join(broker.folder, 'realms', id), { 'realm.yaml': fileOf(changes) });
      for (let look = 0; look < 2; look++) await passTime(WATCHER_PAUSE).then(() => nextTurn());
      await vi.waitFor(() => expect(loads().length).toBeGreaterThan(earlier), {
        timeout: 20_000,
        interval: 2,
      });
      expect(loads().at(-1).event, loads().at(-1).detail).toBe('realm_loaded');
    }

    await change(before);
    const crashes = () => logged(({ code }) => code === 'internal_error');
    const url = broker.realm(id);
    const replyUrl = user.isNative ? `http://127.0.0.1:${broker.port}/reply` : replyUrlOf('portal');
    const [browser, sts] = [new Browser(), clientOf(broker, id)];
    return { url, replyUrl, user, browser, sts, change, crashes, logged };
  };
}

export const routesOf = ({ signIn, credential }) => [
  ...(signIn ? OF_SESSION : []),
  ...(credential ? OF_CREDENTIAL : []),
  ...OF_CLIENT,
];

/** Signs the user in and gets all that these routes need. The function that it gives tries routes. */
export async function holdAll(stage, names, triedTwice) {
  const held = new Map();
  const hold = async (name) => {
    const route = ROUTES[name];
    const first = await route.hold?.(stage);
    const needsAnother = route.isSpent && triedTwice.includes(name);
    held.set(name, [first, needsAnother ? await route.hold(stage) : first]);
  };
  for (const name of names) if (ROUTES[name].isEarly) await hold(name);
  await stage.user.signIn?.(stage);
  for (const name of names) if (!ROUTES[name].isEarly) await hold(name);

  return async (tried) => {
    const given = {};
    for (const name of tried) given[name] = await ROUTES[name].use(stage, held.get(name).shift());
    return given;
  };
}
