// Measures Crossrealm and Keycloak in one run. docs/performance.md has the method.
import { mkdirSync, writeFileSync } from 'node:fs';
import { cpus, loadavg } from 'node:os';
import { Command, Option } from 'commander';
import { cleanUp } from '../test/support/scratch.ts';
import { startUpstream } from './load/upstream.js';
import { memoryOf } from './measure/processes.js';
import { compare } from './parts/comparison.js';
import { endure } from './parts/endurance.js';
import { amidHashing } from './parts/hashing.js';
import { scale } from './parts/scale.js';
import { startTime } from './parts/starts.js';
import { publish, report } from './report/report.js';
import { benchRealm, setUpCrossrealm } from './servers/crossrealm.js';
import { setUpKeycloak } from './servers/keycloak.js';

/** Times are in seconds. */
const FULL = {
  warmUp: { Crossrealm: 20, Keycloak: 240 },
  warmUpRounds: 8,
  rounds: 3,
  seconds: 4,
  endurance: 600,
  large: { realms: 1000, applications: 10_000, sessions: 100_000, active: 1000 },
};

const QUICK = {
  warmUp: { Crossrealm: 1, Keycloak: 10 },
  warmUpRounds: 0,
  rounds: 1,
  seconds: 0.3,
  endurance: 2,
  large: { realms: 10, applications: 100, sessions: 1000, active: 10 },
};

const options = new Command('npm run bench --')
  .option('--alone', 'leave Keycloak out')
  .option('--quick', 'try every part briefly; the figures then mean nothing')
  .addOption(
    new Option('--publish', 'write the figures and the chart into the docs').conflicts([
      'alone',
      'quick',
    ]),
  )
  .parse()
  .opts();

async function measure(plan) {
  const machine = { cores: cpus().length, model: cpus()[0].model, load: loadavg()[0] };
  plan.say('Setting up');
  const upstream = await startUpstream();
  const ours = await setUpCrossrealm({ bench: benchRealm(upstream) });
  const subjects = options.alone ? [ours] : [ours, await setUpKeycloak(upstream)];

  plan.say('Timing starts');
  for (const subject of subjects) subject.startTime = await startTime(subject, plan);
  const work = await compare(subjects, plan);
  const servers = subjects.map(({ name, version, startTime: time, server }) => ({
    name,
    version,
    startTime: time,
    peak: memoryOf(server.pid).peak,
  }));
  for (const { server } of subjects.slice(1)) await server.stop();

  plan.say('Endurance');
  const endurance = { seconds: plan.endurance, tenths: await endure(ours, plan) };

  plan.say('Password hashing');
  const hashing = await amidHashing(ours, plan);
  servers[0].peak = memoryOf(ours.server.pid).peak;
  await ours.server.stop();
  plan.say('Scale');
  return {
    machine,
    servers,
    work,
    endurance,
    hashing,
    large: plan.large,
    scale: await scale(plan),
  };
}

for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => cleanUp().finally(() => process.exit(1)));

try {
  const say = (step) => console.error(`${Math.round(process.uptime())} s: ${step}`);
  const results = await measure({ ...(options.quick ? QUICK : FULL), say });
  mkdirSync('.cache', { recursive: true });
  writeFileSync('.cache/bench.json', JSON.stringify(results, undefined, 2));
  console.log(await report(results));
  if (options.publish) await publish(results);
} finally {
  await cleanUp();
}
