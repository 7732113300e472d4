// What reading, editing and reloading a large realm costs two nodes that share its folder.
// Arguments choose among the shapes. ITEMS sets the size, and MAIN another build to measure.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { hashSync } from '@node-rs/argon2';
import { stringify } from 'yaml';
import { freePort } from '../test/support/ports.ts';

const ITEMS = Number(process.env.ITEMS ?? 10_000);
const MAIN = process.env.MAIN ?? join(import.meta.dirname, '../dist/main.js');
const TOKEN = 'the-token-of-this-benchmark-0123456789';
const HASH = hashSync('password');

const user = (n) => ({
  username: `user${n}`,
  password: HASH,
  claims: { email: `user${n}@acme.example`, name: `User ${n}`, role: ['User', 'Sales'] },
});
const application = (n) => ({
  id: `app${n}`,
  protocol: 'oidc',
  replyUrls: [`https://app${n}.example/callback`],
  claims: ['email', 'role'],
  allow: '"User" in claims.role',
});
const realmOf = (users, applications) => ({
  version: 1,
  users: Array.from({ length: users }, (_, n) => user(n)),
  applications: Array.from({ length: applications }, (_, n) => application(n)),
});

const SHAPES = {
  users: () => stringify(realmOf(ITEMS, 1)),
  applications: () => stringify(realmOf(1, ITEMS)),
  json: () => JSON.stringify(realmOf(ITEMS, 1), null, 2),
};

async function startNode(folder) {
  const port = await freePort();
  const child = fork(MAIN, ['serve', '--port', String(port), '--log-format', 'json'], {
    cwd: folder,
    env: { ...process.env, CROSSREALM_ADMIN_TOKEN: TOKEN },
    execArgv: ['--import', join(import.meta.dirname, 'measure/stall-probe.js')],
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  const lines = createInterface({ input: child.stdout });
  const logs = (event) =>
    new Promise((resolve) => lines.on('line', (line) => line.includes(`"${event}"`) && resolve()));
  const ask = async (path, body) => {
    const response = await fetch(`http://localhost:${port}/admin/api/realms/large/${path}`, {
      headers: { authorization: `Bearer ${TOKEN}`, 'content-type': 'application/json' },
      ...(body && { method: 'POST', body: JSON.stringify(body) }),
    });
    const text = await response.text();
    if (!response.ok) throw new Error(text);
  };
  const figures = async () => {
    child.send('figures');
    return (await once(child, 'message'))[0];
  };
  await logs('listening');
  return { child, logs, ask, figures };
}

async function measure(shape) {
  const folder = mkdtempSync(join(tmpdir(), 'large-realm-'));
  mkdirSync(join(folder, 'realms/large'), { recursive: true });
  writeFileSync(join(folder, 'realms/large/realm.yaml'), SHAPES[shape]());
  const nodes = [];
  const step = async (name, index, work) => {
    await nodes[index]?.figures();
    const start = performance.now();
    await work();
    const time = performance.now() - start;
    await sleep(20);
    const { stall, peak } = await nodes[index].figures();
    const cells = [shape, name, `${time | 0} ms`, `${stall | 0} ms`, `${peak | 0} MB`];
    console.log(`| ${cells.join(' | ')} |`);
  };
  try {
    await step('Start', 0, async () => nodes.push(await startNode(folder)));
    const [{ ask }] = nodes;
    await ask('keys');
    await step('Read an application', 0, () => ask('applications/app0'));
    await step('List users', 0, () => ask('users'));
    await step('Add a user', 0, () => ask('users', { username: 'new' }));
    nodes.push(await startNode(folder));
    await step('Add one, and load it on another node', 1, () =>
      Promise.all([nodes[1].logs('realm_loaded'), ask('users', { username: 'next' })]),
    );
  } finally {
    for (const { child } of nodes) child.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true });
  }
}

console.log('| Shape | Step | Time | Longest stall | Peak memory |\n| - | - | - | - | - |');
const chosen = process.argv.slice(2);
for (const shape of chosen.length > 0 ? chosen : Object.keys(SHAPES)) await measure(shape);
