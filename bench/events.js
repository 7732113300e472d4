// What keeping events adds to a sign-in's CPU. Two realms of one broker, which differ in nothing
// else, take turns. Arguments choose `folder` or `database`, and ROUNDS sets the repetitions.
import { cleanUp } from '../test/support/scratch.ts';
import { DATABASE_KEY, startPostgres } from '../test/support/postgres.ts';
import { agent } from './load/client.js';
import { startUpstream } from './load/upstream.js';
import { WORK } from './load/work.js';
import { cpuTime } from './measure/processes.js';
import { benchRealm, setUpCrossrealm } from './servers/crossrealm.js';

const ROUNDS = Number(process.env.ROUNDS ?? 30);
const [WARM_UP, CONNECTIONS, EACH] = [4, 4, 50];
const TOKEN = 'the-token-of-this-benchmark-0123456789';
/** The cheapest sign-ins, where events weigh most. */
const KINDS = ['saml', 'code'];

async function measure(upstream, database) {
  const realm = benchRealm(upstream);
  const env = { ...process.env, CROSSREALM_ADMIN_TOKEN: TOKEN, ...database };
  const realms = { off: realm, on: { ...realm, events: { keep: '90d' } } };
  const broker = await setUpCrossrealm(realms, { inMemory: true, env });
  const server = broker.start();
  await server.until(() => fetch(`${broker.url}/readyz`));
  const events = async (id, rest) => {
    const headers = { authorization: `Bearer ${TOKEN}` };
    return (await fetch(`${broker.url}/admin/api/realms/${id}/events${rest}`, { headers })).text();
  };

  const rows = [];
  for (const kind of KINDS) {
    const cases = [];
    for (const id of ['off', 'on'])
      cases.push({ id, cpu: 0, signIn: await WORK[kind].prepare(broker.realmAt(id)) });
    for (let round = -WARM_UP; round < ROUNDS; round++) {
      for (const one of round % 2 ? cases : cases.toReversed()) {
        const before = cpuTime(server.pid);
        await Promise.all(
          Array.from({ length: CONNECTIONS }, async () => {
            for (let count = 0; count < EACH; count++) await one.signIn();
          }),
        );
        // A search first writes what is waiting, so that none of it falls into the other's turn.
        await events(one.id, '?since=9999-01-01');
        if (round >= 0) one.cpu += cpuTime(server.pid) - before;
      }
    }
    const [off, on] = cases.map(({ cpu }) => cpu / (ROUNDS * CONNECTIONS * EACH));
    rows.push([
      WORK[kind].title,
      `${off.toFixed(2)} ms`,
      `${on.toFixed(2)} ms`,
      (on / off).toFixed(3),
    ]);
  }
  const kept = (await events('on', '.jsonl?kind=access')).split('\n').length - 1;
  // The code flow has two events: the code and the token.
  if (kept < 3 * (ROUNDS + WARM_UP) * CONNECTIONS * EACH)
    throw new Error(`only ${kept} events were kept, so the ratio would flatter; lower ROUNDS`);
  await server.stop();
  return rows;
}

console.log(`| Records | Sign-in | Without events | With events | Ratio |\n${'| - '.repeat(5)}|`);
const chosen = process.argv.slice(2);
try {
  const upstream = await startUpstream();
  for (const place of chosen.length > 0 ? chosen : ['folder', 'database']) {
    const database = place === 'database' && (await (await startPostgres()).newDatabase());
    const variables = database && { ...DATABASE_KEY, CROSSREALM_DATABASE: database.url };
    for (const row of await measure(upstream, variables))
      console.log(`| ${[place, ...row].join(' | ')} |`);
  }
} finally {
  agent.destroy();
  await cleanUp();
}
