// Runs the broker on a copy of the shipped realms, which the console may edit. The sample
// applications stand in front of it, so that the whole demo has one address.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, request as httpRequest } from 'node:http';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import express from 'express';
import { parseDocument } from 'yaml';
import { joining } from './joining.js';
import { openMailbox } from './mailbox.js';
import { site } from './site.js';

const ROOT = join(import.meta.dirname, '..');
const HOST = '127.0.0.1';

const port = process.env.CROSSREALM_PORT ?? '8080';
const url = `http://localhost:${port}`;
const realms = resolve(ROOT, process.env.CROSSREALM_DATA ?? 'data', `.demo-realms-${port}`);
const adminToken = process.env.CROSSREALM_ADMIN_TOKEN || randomUUID();

function fail(message) {
  console.error(message);
  process.exit(1);
}

async function listen(handler) {
  if (!/^[1-9]\d*$/.test(port) || Number(port) > 65_535)
    fail('CROSSREALM_PORT must be a number from 1 to 65535.');
  try {
    await once(createServer(handler).listen(Number(port), HOST), 'listening');
  } catch (error) {
    const cause = error.code === 'EADDRINUSE' ? 'is in use' : `cannot be used (${error.code})`;
    fail(`Port ${port} ${cause}. Pick another: CROSSREALM_PORT=<port> npm start`);
  }
}

async function sparePort() {
  const probe = createServer().listen(0, HOST);
  await once(probe, 'listening');
  const spare = probe.address().port;
  await once(probe.close(), 'close');
  return spare;
}

function forwardTo(brokerPort) {
  return (request, response) => {
    const { method, originalUrl: path, headers } = request;
    const onward = httpRequest({ host: HOST, port: brokerPort, method, path, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    request.pipe(onward).on('error', () => response.destroy());
  };
}

/** Only the copy has a mail server: the mailbox, which lasts as long as the demo. */
function copyRealms(mailUrl) {
  rmSync(realms, { recursive: true, force: true });
  cpSync(join(ROOT, 'realms'), realms, { recursive: true });
  const file = join(realms, 'acme', 'realm.yaml');
  const acme = parseDocument(readFileSync(file, 'utf8'));
  acme.set('mail', { url: mailUrl, from: 'sso@acme.example' });
  acme.setIn(['account', 'resetPassword'], true);
  writeFileSync(file, acme.toString({ lineWidth: 0, flowCollectionPadding: false }));
}

function startBroker(brokerPort, onListening) {
  const flags = ['--realms', realms, '--host', HOST, '--port', `${brokerPort}`, '--url', url];
  const broker = spawn(process.execPath, ['dist/main.js', 'serve', ...flags], {
    cwd: ROOT,
    env: { ...process.env, CROSSREALM_ADMIN_TOKEN: adminToken },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  createInterface(broker.stdout).on('line', (line) =>
    line.includes('"event":"listening"') ? onListening() : console.log(line),
  );
  let isStopping = false;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => {
      isStopping = true;
      broker.kill();
    });
  }
  broker.on('close', () => (isStopping ? process.exit(0) : fail('The broker has stopped.')));
  process.on('exit', () => broker.kill());
}

const { mails, url: mailUrl } = await openMailbox(HOST);
const brokerPort = await sparePort();
let onListening;
const brokerIsUp = new Promise((done) => (onListening = done));
const apiUrl = `http://${HOST}:${brokerPort}/admin/api`;
const joiners = joining({ url, apiUrl, adminToken, mails, brokerIsUp });
await listen(express().use(site(url, brokerIsUp), joiners, forwardTo(brokerPort)));
copyRealms(mailUrl);
startBroker(brokerPort, onListening);
await brokerIsUp;
console.log(`
Crossrealm is running. Open ${url}

  alice   signs in at Acme
  carol   signs in at Partner, in any of four protocols
  bob     signs in at Acme, and every application refuses him

Invite a new user at ${url}/invite. All mail goes to ${url}/mailbox.

The console is at ${url}/admin, and alice is its admin.
It edits a copy of the realms, made anew at each start: ${realms}

Each password is "crossrealm". The broker's log follows. Ctrl-C ends the demo.
`);
