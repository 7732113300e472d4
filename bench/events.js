// What keeping events adds to a sign-in's CPU. Two brokers each have a realm with events and one
// without. They work at the same time, one on each kind, and then swap. So neither the machine's
// moods nor a difference between two processes favours a side.
// Arguments choose `folder` or `database`, and ROUNDS sets the repetitions.
import { cleanUp } from '../test/support/scratch.ts';
import { DATABASE_KEY, startPostgres } from '../test/support/postgres.ts';
import { agent } from './load/client.js';
import { startUpstream } from './load/upstream.js';
import { WORK } from './load/work.js';
import { cpuTime } from './measure/processes.js';
import { benchRealm, setUpCrossrealm } from './servers/crossrealm.js';

const ROUNDS = Number(process.env.ROUNDS ?? 15);
const [WARM_UP, CONNECTIONS, EACH] = [2, 4, 50];
const TOKEN = 'the-token-of-this-benchmark-0123456789';
/** The cheapest sign-ins, where events weigh most. */
const KINDS = ['saml', 'code'];

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

/** With its 95% interval, from how far each round's pair of turns strays from it. */
function ratioOf(on, off) {
  const ratio = mean(on) / mean(off);
  const variance = mean(on.map((turn, round) => (turn - ratio * off[round]) ** 2));
  const margin = (1.96 * Math.sqrt(variance / (on.length - 1))) / mean(off);
  return `${ratio.toFixed(3)} ± ${margin.toFixed(3)}`;
}

async function startBroker(upstream, postgres) {
  const realm = benchRealm(upstream);
  const database = postgres && {
    ...DATABASE_KEY,
    CROSSREALM_DATABASE: (await postgres.newDatabase()).url,
  };
  const env = { ...process.env, CROSSREALM_ADMIN_TOKEN: TOKEN, ...database };
  const realms = { off: realm, on: { ...realm, events: { keep: '90d' } } };
  const broker = await setUpCrossrealm(realms, { inMemory: true, env });
  const server = broker.start();
  await server.until(() => fetch(`${broker.url}/readyz`));
  const events = async (id, rest) => {
    const headers = { authorization: `Bearer ${TOKEN}` };
    return (await fetch(`${broker.url}/admin/api/realms/${id}/events${rest}`, { headers })).text();
  };

  /** Gives a function that makes one turn's sign-ins, and says how much CPU they took. */
  async function turnAt(id, kind) {
    const signIn = await WORK[kind].prepare(broker.realmAt(id));
    return async () => {
      const before = cpuTime(server.pid);
      await Promise.all(
        Array.from({ length: CONNECTIONS }, async () => {
          for (let count = 0; count < EACH; count++) await signIn();
        }),
      );
      // A search first writes what is waiting, so that none of it falls into the next turn.
      await events(id, '?since=9999-01-01');
      return cpuTime(server.pid) - before;
    };
  }

  async function stop() {
    const kept = (await events('on', '.jsonl?kind=access')).split('\n').length - 1;
    // The code flow has two events: the code and the token.
    if (kept < 3 * (ROUNDS + WARM_UP) * CONNECTIONS * EACH)
      throw new Error(`only ${kept} events were kept, so the ratio would flatter; lower ROUNDS`);
    await server.stop();
  }
  return { turnAt, stop };
}

async function measure([one, other], kind) {
  const pairs = [
    [await one.turnAt('off', kind), await other.turnAt('on', kind)],
    [await other.turnAt('off', kind), await one.turnAt('on', kind)],
  ];
  const [off, on] = [[], []];
  for (let round = -WARM_UP; round < ROUNDS; round++) {
    const spent = [];
    for (const pair of pairs) spent.push(await Promise.all(pair.map((turn) => turn())));
    if (round < 0) continue;
    off.push(mean(spent.map(([without]) => without)));
    on.push(mean(spent.map(([, withEvents]) => withEvents)));
  }
  const each = (turns) => `${(mean(turns) / (CONNECTIONS * EACH)).toFixed(2)} ms`;
  return [WORK[kind].title, each(off), each(on), ratioOf(on, off)];
}

console.log(`| Records | Sign-in | Without events | With events | Ratio |\n${'| - '.repeat(5)}|`);
const chosen = process.argv.slice(2);
try {
  const upstream = await startUpstream();
  for (const place of chosen.length > 0 ? chosen : ['folder', 'database']) {
    const postgres = place === 'database' ? await startPostgres() : undefined;
    const brokers = [await startBroker(upstream, postgres), await startBroker(upstream, postgres)];
    const rows = [];
    for (const kind of KINDS) rows.push(await measure(brokers, kind));
    for (const broker of brokers) await broker.stop();
    for (const row of rows) console.log(`| ${[place, ...row].join(' | ')} |`);
  }
} finally {
  agent.destroy();
  await cleanUp();
}
