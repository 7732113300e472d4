// What a sign-in, a search and an edit cost among many stored users, as ratios to the cost among few.
// Arguments choose `folder` or `database`. USERS sets the large size, and ROUNDS the repetitions.
import 'reflect-metadata';
import { randomInt } from 'node:crypto';
import { join } from 'node:path';
import { storedVersion } from '../dist/admin/services/stored-version.js';
import { MAX_CHANGES } from '../dist/base/durable/durable.js';
import { openData } from '../dist/base/durable/open-data.js';
import { systemClock } from '../dist/base/time/clock.js';
import { hashPassword } from '../dist/directory/password-hashes.js';
import { StoredUsers } from '../dist/directory/stored/stored-users.js';
import { freePort } from '../test/support/ports.ts';
import { DATABASE_KEY, startPostgres } from '../test/support/postgres.ts';
import { startProcess } from '../test/support/processes.ts';
import { cleanUp, scratchFolder } from '../test/support/scratch.ts';
import { agent, Browser, found, hiddenFields } from './load/client.js';
import { ranked } from './measure/ranks.js';

const FEW = 100;
const MANY = { folder: 10_000, database: 1_000_000 };
const ROUNDS = Number(process.env.ROUNDS ?? 300);
const WARM_UP = 30;
const MAIN = join(import.meta.dirname, '../dist/main.js');
const TOKEN = 'the-token-of-this-benchmark-0123456789';
const PASSWORD = 'the password of every user';
const HASH = await hashPassword(PASSWORD);

const REALM = {
  version: 1,
  directories: [{ type: 'stored' }],
  applications: [
    { id: 'wiki', protocol: 'wsfed', entityId: 'urn:wiki', replyUrls: ['https://wiki.example/'] },
  ],
};

const nameOf = (n) => `user${String(n).padStart(9, '0')}`;

/** The records are the ones that the API would write, but many users go into each write. */
async function fill(place, size) {
  const surroundings = { purpose: 'write', environment: DATABASE_KEY, clock: systemClock };
  const [data, realm, batch] = [await openData(place, surroundings), { id: 'bench' }, []];
  const users = new StoredUsers({
    get: async () => undefined,
    write: async (_realm, changes) => batch.push(...changes),
  });
  for (let n = 0; n < size; n++) {
    const username = nameOf(n);
    const item = { username, password: HASH, claims: { email: `${username}@acme.example` } };
    await users.change(realm, username, () => storedVersion(item));
    if (batch.length > MAX_CHANGES - 10 || n === size - 1)
      await data.durable.write(realm, batch.splice(0));
  }
  await data.close();
}

async function startWith(size, postgres) {
  const cwd = scratchFolder({ 'realms/bench/realm.yaml': JSON.stringify(REALM) });
  const database = await postgres?.newDatabase();
  await fill(database ? { database: database.url } : { data: join(cwd, 'data') }, size);
  await database?.ask('vacuum analyze');
  const port = String(await freePort());
  const url = `http://127.0.0.1:${port}`;
  const flags = ['--port', port, '--url', url, ...(database ? ['--database', database.url] : [])];
  await startProcess(process.execPath, [MAIN, 'serve', '--log-format', 'json', ...flags], {
    cwd,
    env: { ...process.env, ...DATABASE_KEY, CROSSREALM_ADMIN_TOKEN: TOKEN },
    ready: /"listening"/,
  });
  return { url, anyone: () => nameOf(randomInt(size)) };
}

async function ask(url, path, { headers, ...options } = {}) {
  const response = await fetch(`${url}/admin/api/realms/bench/users${path}`, {
    headers: { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json', ...headers },
    ...options,
  });
  if (!response.ok) throw new Error(await response.text());
  return { body: await response.json(), etag: response.headers.get('etag') };
}

const STEPS = {
  async 'Sign in'(url, username) {
    const browser = new Browser();
    const form = await browser.open(
      `${url}/realms/bench/federation?wa=wsignin1.0&wtrealm=urn:wiki`,
    );
    const page = await browser.submit(form, { username, password: PASSWORD });
    found(hiddenFields(page).wresult, page);
  },
  async Search(url, username) {
    const { body } = await ask(url, `?search=${username.slice(0, -1)}`);
    if (body.items.length !== 10) throw new Error(`found ${body.items.length} users, and not 10`);
  },
  async Edit(url, username) {
    const { body, etag } = await ask(url, `/${username}`);
    const claims = { email: `${username}@${randomInt(1e9)}.example` };
    const change = { method: 'PUT', body: JSON.stringify({ ...body, claims }) };
    await ask(url, `/${username}`, { ...change, headers: { 'if-match': etag } });
  },
};

/** The two brokers take turns, so whatever else loads the machine slows both. */
async function medians(step, brokers) {
  const times = brokers.map(() => []);
  for (let round = -WARM_UP; round < ROUNDS; round++) {
    for (const at of round % 2 ? [0, 1] : [1, 0]) {
      const start = performance.now();
      await step(brokers[at].url, brokers[at].anyone());
      if (round >= 0) times[at].push(performance.now() - start);
    }
  }
  return times.map((all) => ranked(all, 0.5));
}

console.log(`| Records | Users | Step | Among ${FEW} | Among all | Ratio |\n${'| - '.repeat(6)}|`);
const chosen = process.argv.slice(2);
for (const place of chosen.length > 0 ? chosen : Object.keys(MANY)) {
  try {
    const size = Number(process.env.USERS ?? MANY[place]);
    const postgres = place === 'database' ? await startPostgres() : undefined;
    const brokers = [await startWith(FEW, postgres), await startWith(size, postgres)];
    for (const [name, step] of Object.entries(STEPS)) {
      const [few, many] = await medians(step, brokers);
      const figures = [`${few.toFixed(1)} ms`, `${many.toFixed(1)} ms`, (many / few).toFixed(2)];
      console.log(`| ${[place, size, name, ...figures].join(' | ')} |`);
    }
  } finally {
    agent.destroy();
    await cleanUp();
  }
}
