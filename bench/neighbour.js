// One realm's sign-ins, while one source does its worst in another. docs/limits.md has the method.
import { on } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { Argument, Command } from 'commander';
import { cleanUp } from '../test/support/scratch.ts';
import { SECRET, USERNAMES } from './cast.js';
import { oidc, saml } from './load/applications.js';
import { ADMIN_TOKEN, NOISE, NOISY_USER } from './load/noise.js';
import { inTurn, locally, passwordSignIn, withSessions } from './load/work.js';
import { ranked } from './measure/ranks.js';
import { start } from './parts/starts.js';
import { oidcApplication, samlApplication, setUpCrossrealm, userOf } from './servers/crossrealm.js';

const TARGET = 3;

const command = new Command('npm run bench:neighbour --')
  .addArgument(new Argument('[noise...]', 'default: all').choices(Object.keys(NOISE)))
  .option('--memory', 'use the store in memory, and not Redis')
  .option('--seconds <number>', 'the length of each round', Number, 5)
  .parse();
const { memory, seconds } = command.opts();
const names = command.args.length > 0 ? command.args : Object.keys(NOISE);

const applications = [samlApplication('saml'), oidcApplication('oidc')];
const realms = {
  quiet: { users: USERNAMES.map((username) => userOf(username)), applications },
  noisy: {
    users: [userOf(NOISY_USER)],
    applications: [
      ...applications,
      {
        ...oidcApplication('refreshing'),
        grants: ['authorization_code', 'refresh_token'],
        refreshRotation: 'strict',
      },
      { id: 'opaque', protocol: 'oidc', clientSecret: SECRET, grants: ['client_credentials'] },
    ],
  },
  ...(names.includes('edits') && {
    large: { users: Array.from({ length: 10_000 }, (_, index) => userOf(`user-${index}`)) },
  }),
};

/** The neighbour's two kinds of sign-in. Each takes SAML and OIDC in turn. */
async function signInsAt(realm) {
  const protocols = [locally(saml, realm), locally(oidc, realm)];
  const byPassword = inTurn(
    USERNAMES.map((username, index) => [protocols[index % 2], username]),
    (pair) => passwordSignIn(...pair),
  );
  const sessions = [];
  while (sessions.length < 16) sessions.push(await byPassword());
  return { 'live session': withSessions(sessions), password: byPassword };
}

/** One sign-in at a time, and one in five of them by password. */
async function round(signIns) {
  const rounds = Object.fromEntries(Object.keys(signIns).map((kind) => [kind, []]));
  const [end, failures] = [performance.now() + seconds * 1000, []];
  for (let turn = 0; turn < 5 || performance.now() < end; turn++) {
    const [kind, sent] = [turn % 5 === 0 ? 'password' : 'live session', performance.now()];
    await signIns[kind]().catch((error) => failures.push(error.message));
    rounds[kind].push(performance.now() - sent);
  }
  return { times: rounds, failures };
}

async function amid(name, url, measure) {
  const thread = new Worker(new URL('load/noise-thread.js', import.meta.url), {
    workerData: { name, url },
  });
  const messages = on(thread, 'message');
  try {
    await messages.next();
    await setTimeout(1000);
    const measured = await measure();
    thread.postMessage('stop');
    const [statuses] = (await messages.next()).value;
    return { ...measured, statuses };
  } finally {
    await thread.terminate();
  }
}

/** Says whether the target was met. */
function report(name, usual, { times, failures, statuses }) {
  const answers = Object.entries(statuses).map(([status, count]) => `${count} × ${status}`);
  const verdicts = Object.keys(times).map((kind) => {
    const [alone, noisy] = [usual[kind], times[kind]].map((all) => ranked(all, 0.99));
    const isMet = failures.length === 0 && noisy <= TARGET * alone;
    const cells = [
      NOISE[name].title,
      answers.join(', '),
      `${kind} (${times[kind].length})`,
      alone.toFixed(1),
      noisy.toFixed(1),
      `${(noisy / alone).toFixed(1)}×`,
      isMet ? 'met' : '**missed**',
    ];
    console.log(`| ${cells.join(' | ')} |`);
    return isMet;
  });
  if (failures.length > 0) console.error(`${failures.length} sign-ins failed: ${failures[0]}`);
  return verdicts.every(Boolean);
}

for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => cleanUp().finally(() => process.exit(1)));

try {
  const env = { ...process.env, CROSSREALM_ADMIN_TOKEN: ADMIN_TOKEN };
  const subject = await setUpCrossrealm(realms, { inMemory: memory, env });
  await start(subject);
  const signIns = await signInsAt(subject.realm);
  await round(signIns);
  console.log('| Noise | Its answers | Sign-in | p99 alone, ms | p99 amid, ms | Ratio | Target |');
  console.log(`|${' --- |'.repeat(7)}`);
  for (const name of names) {
    const alone = await round(signIns);
    const noisy = await amid(name, subject.url, () => round(signIns));
    noisy.failures.push(...alone.failures);
    if (!report(name, alone.times, noisy)) process.exitCode = 1;
  }
} finally {
  await cleanUp();
}
