import { once } from 'node:events';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, request as httpRequest } from 'node:http';
import { join, resolve } from 'node:path';
import express from 'express';
import { parse, stringify } from 'yaml';
import { site } from '../../examples/site.js';
import { startBroker } from './broker.ts';
import { provideKeyFiles } from './key-stock.ts';
import { freePort } from './ports.ts';
import { atEnd, scratchFolder } from './scratch.ts';

/** The demo in this process, where `passTime` reaches it. `change` may edit its two realms. */
export async function startDemoHere(change = () => {}) {
  const folder = scratchFolder();
  cpSync(resolve(import.meta.dirname, '../../realms'), join(folder, 'realms'), { recursive: true });
  const files = ['acme', 'partner'].map((name) => join(folder, 'realms', name, 'realm.yaml'));
  const realms = files.map((file) => parse(readFileSync(file, 'utf8')));
  change(...realms);
  files.forEach((file, at) => writeFileSync(file, stringify(realms[at])));
  await provideKeyFiles(folder, ['acme', 'partner']);

  const [port, brokerPort] = [await freePort(), await freePort()];
  const url = `http://localhost:${port}`;
  const forward = (request, response) => {
    const { method, originalUrl: path, headers } = request;
    const onward = httpRequest({ host: '127.0.0.1', port: brokerPort, method, path, headers });
    onward.on('response', (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    request.pipe(onward).on('error', () => response.destroy());
  };
  const server = createServer(express().use(site(url), forward)).listen(port, '127.0.0.1');
  await once(server, 'listening');
  atEnd(() => server.close().closeAllConnections());
  return startBroker({ folder, url, port: brokerPort, env: { CROSSREALM_PORT: String(port) } });
}
