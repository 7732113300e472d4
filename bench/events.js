// What keeping events adds to a sign-in's CPU. Two whole sign-ins differ by more from turn to turn
// than by their events, so the events are measured by themselves, and set beside a sign-in without any.
// Arguments choose `folder` or `database`.
import 'reflect-metadata';
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { Logger } from '@nestjs/common';
import { EventWriter } from '../dist/events/event-writer.js';
import { Events } from '../dist/events/events.js';
import { openBroker } from '../dist/server/broker.js';
import { DATABASE_KEY, startPostgres } from '../test/support/postgres.ts';
import { cleanUp, scratchFolder } from '../test/support/scratch.ts';
import { agent } from './load/client.js';
import { startUpstream } from './load/upstream.js';
import { WORK } from './load/work.js';
import { cpuTime } from './measure/processes.js';
import { benchRealm, setUpCrossrealm } from './servers/crossrealm.js';

/** The cheapest sign-ins, where events weigh most. The code flow has one for the code and one for the token. */
const EVENTS_OF = { saml: 1, code: 2 };
const [CONNECTIONS, SIGN_INS] = [4, 3000];
/** The broker writes every two seconds, so this is a realm with a hundred events a second. */
const [PER_WRITE, WRITES] = [200, 200];

/** In milliseconds, by kind, once the process is warm. */
async function cpuOfSignIns() {
  const broker = await setUpCrossrealm(
    { off: benchRealm(await startUpstream()) },
    { inMemory: true },
  );
  const server = broker.start();
  await server.until(() => fetch(`${broker.url}/readyz`));
  const costs = {};
  for (const kind of Object.keys(EVENTS_OF)) {
    const signIn = await WORK[kind].prepare(broker.realm);
    const connection = async () => {
      for (let count = 0; count < SIGN_INS / CONNECTIONS; count++) await signIn();
    };
    const turn = () => Promise.all(Array.from({ length: CONNECTIONS }, connection));
    await turn();
    const before = cpuTime(server.pid);
    await turn();
    costs[kind] = (cpuTime(server.pid) - before) / SIGN_INS;
  }
  await server.stop();
  return costs;
}

/** In milliseconds, over all threads: from the line of the log to the durable records. */
async function cpuOfEvent(database) {
  const folder = scratchFolder({
    'realms/off/realm.yaml': 'version: 1\n',
    'realms/on/realm.yaml': 'version: 1\nevents: { keep: 90d }\n',
  });
  const broker = await openBroker({
    realms: join(folder, 'realms'),
    data: join(folder, 'data'),
    database,
    url: 'http://127.0.0.1:8080',
    listensOnLoopback: true,
    logFormat: 'json',
    log: { write() {} },
  });
  const writer = broker.application.get(EventWriter);
  const spent = { off: 0, on: 0 };
  for (let write = 0; write < WRITES; write++) {
    for (const realm of ['off', 'on']) {
      const before = process.cpuUsage();
      for (let count = 0; count < PER_WRITE; count++) {
        const [subject, reference] = [randomUUID(), randomUUID().slice(-12)];
        const facts = { application: 'crm', protocol: 'saml', address: '127.0.0.1' };
        broker.audit.record('token', { realm, subject, reference, ...facts });
      }
      await writer.flush(realm);
      const { user, system } = process.cpuUsage(before);
      spent[realm] += (user + system) / 1000;
    }
  }
  const kept = await keptIn(broker);
  await broker.close();
  if (kept !== WRITES * PER_WRITE)
    throw new Error(`${kept} events were kept, so the figure is wrong`);
  return (spent.on - spent.off) / kept;
}

async function keptIn({ application, realms }) {
  let count = 0;
  for await (const some of application.get(Events).search(realms.get('on'), { kind: 'access' }))
    count += some.length;
  return count;
}

Logger.overrideLogger(['error']);
Object.assign(process.env, DATABASE_KEY);
console.log(`| Records | Sign-in | Without events | Its events | Ratio |\n${'| - '.repeat(5)}|`);
const chosen = process.argv.slice(2);
try {
  const signIns = await cpuOfSignIns();
  for (const place of chosen.length > 0 ? chosen : ['folder', 'database']) {
    const database = place === 'database' ? await (await startPostgres()).newDatabase() : undefined;
    const event = await cpuOfEvent(database?.url);
    for (const [kind, alone] of Object.entries(signIns)) {
      const added = EVENTS_OF[kind] * event;
      const figures = [
        `${alone.toFixed(2)} ms`,
        `${added.toFixed(3)} ms`,
        (1 + added / alone).toFixed(3),
      ];
      console.log(`| ${[place, WORK[kind].title, ...figures].join(' | ')} |`);
    }
  }
} finally {
  agent.destroy();
  await cleanUp();
}
