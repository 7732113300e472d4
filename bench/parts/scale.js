import 'reflect-metadata';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { hashSync } from '@node-rs/argon2';
import { openKeyFile } from '../../dist/keys/key-file.js';
import { SESSION_RECORD } from '../../dist/sessions/session.js';
import { DataFolder } from '../../dist/base/store/data-folder.js';
import { Records } from '../../dist/base/store/records.js';
import { RedisStore } from '../../dist/base/store/redis-store.js';
import { randomId } from '../../dist/base/text/secrets.js';
import { PASSWORD, USERNAMES } from '../cast.js';
import { oidc, saml } from '../load/applications.js';
import { Browser } from '../load/client.js';
import { locally, passwordSignIn, withSessions } from '../load/work.js';
import { memoryOf } from '../measure/processes.js';
import { alternate } from '../measure/rounds.js';
import {
  oidcApplication,
  samlApplication,
  setUpCrossrealm,
  userOf,
} from '../servers/crossrealm.js';
import { start } from './starts.js';

const HOUR = 3_600_000;
const [USERNAME] = USERNAMES;

const numbers = (count) => Array.from({ length: count }, (_, index) => index);
const suffix = (index) => (index === 0 ? '' : `-${index}`);

/** The same sign-ins at four brokers: a small one, and one that is large in each way. */
export async function scale(plan) {
  const { realms, applications, sessions, active } = plan.large;
  const cases = {
    small: await broker({ active }),
    realms: await broker({ active, realms }),
    applications: await broker({ active, applications }),
    sessions: await broker({ active, sessions }),
  };
  const figures = Object.fromEntries(Object.keys(cases).map((name) => [name, {}]));
  for (const work of ['saml', 'code']) {
    const runs = Object.values(cases).map((one) => [one, withSessions(one.sessions[work])]);
    const measured = await alternate(runs, plan);
    for (const [index, name] of Object.keys(cases).entries()) figures[name][work] = measured[index];
  }
  for (const [name, one] of Object.entries(cases)) {
    const { startTime, bytesPerSession, server } = one;
    Object.assign(figures[name], { startTime, bytesPerSession, peak: memoryOf(server.pid).peak });
  }
  figures.realms.reloaded = await reloadedByOneEdit(cases.realms);
  for (const { server } of Object.values(cases)) await server.stop();
  return figures;
}

/** The active sessions are spread evenly over its realms, applications and sessions. */
async function broker({ active, realms = 1, applications = 2, sessions }) {
  const realm = {
    // One user does the work of all.
    limits: { megabytesPerUser: 1024, sessionsPerUser: 100_000, grantsPerUser: 1_000_000 },
    // A cheap hash, since these sign-ins only prepare.
    users: [userOf(USERNAME, hashSync(PASSWORD, { memoryCost: 64, timeCost: 1 }))],
    applications: numbers(applications / 2).flatMap((index) => [
      samlApplication(`saml${suffix(index)}`),
      oidcApplication(`oidc${suffix(index)}`),
    ]),
  };
  const ids = numbers(realms).map((index) => `bench${suffix(index)}`);
  const subject = await setUpCrossrealm(Object.fromEntries(ids.map((id) => [id, realm])));
  // Each realm gets a copy of one key file, since making thousands of keys would take minutes.
  const keysOf = (id) => join(subject.folder, 'data', id);
  await openKeyFile(new DataFolder(join(subject.folder, 'data')), { id: 'bench' });
  for (const id of ids.slice(1)) cpSync(keysOf('bench'), keysOf(id), { recursive: true });
  subject.startTime = await start(subject);

  const signIns = async (protocol, name) => {
    const all = [];
    for (const turn of numbers(active)) {
      const id = name + suffix(Math.floor((turn * applications) / 2 / active));
      const application = locally(protocol, subject.realmAt(ids[turn % realms]), id);
      all.push(await passwordSignIn(application, USERNAME));
    }
    return all;
  };
  subject.sessions = { saml: await signIns(saml, 'saml'), code: await signIns(oidc, 'oidc') };
  if (sessions) await multiplySessions(subject, sessions);
  return subject;
}

/** Copies the sessions in Redis under new ids, and moves each browser to one of the copies. */
async function multiplySessions(subject, total) {
  const used = async () => /used_memory:(\d+)/.exec(await subject.store.ask('INFO', 'memory'))[1];
  const store = await RedisStore.connect(subject.store.url, { record() {}, warn() {} });
  // The copies stand for many users' sessions, so no one user's budget pays for them.
  const records = new Records(store, { ...SESSION_RECORD, payer: () => 'realm' });
  const owner = { id: 'bench' };
  const originals = Object.values(subject.sessions).flat();
  const copiesOfEach = Math.ceil(total / originals.length) - 1;
  const before = await used();
  for (const signIn of originals) {
    const [name, cookie] = [...signIn.browser.cookies].find(([one]) => one.endsWith('.session'));
    const [id, secret] = cookie.split('.');
    const session = await records.get(owner, id);
    const ids = numbers(copiesOfEach).map(randomId);
    await Promise.all(ids.map((copy) => records.set(owner, copy, { ...session, id: copy }, HOUR)));
    signIn.browser = new Browser();
    signIn.browser.cookies.set(name, `${ids[0]}.${secret}`);
  }
  subject.bytesPerSession = ((await used()) - before) / (originals.length * copiesOfEach);
  await store.close();
}

/** The realms that the log says were loaded, after one realm's file has changed. */
async function reloadedByOneEdit({ folder, log, server }) {
  const file = join(folder, 'realms/bench/realm.yaml');
  const from = readFileSync(log).length;
  const loaded = () =>
    String(readFileSync(log).subarray(from))
      .split('\n')
      .filter((line) => line.includes('"realm_loaded"'))
      .map((line) => JSON.parse(line).realm);
  writeFileSync(file, `${readFileSync(file, 'utf8')}name: Edited\n`);
  await server.until(() => loaded()[0].length, Infinity);
  await setTimeout(3000);
  return loaded();
}
