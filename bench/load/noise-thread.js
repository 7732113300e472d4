// Makes one kind of noise until it is told to stop, and then reports how often each status came.
// It has a thread of its own, so that its work is not in the neighbour's times.
import { parentPort, workerData } from 'node:worker_threads';
import { realmUrls } from '../servers/crossrealm.js';
import { agent } from './client.js';
import { NOISE } from './noise.js';

agent.options.localAddress = '127.0.0.2';

const { name, url } = workerData;
const { prepare, connections = 16 } = NOISE[name];
const statuses = {};
let isWanted = true;

async function repeat(request) {
  for (;;) {
    const { status } = await request().catch(({ code }) => ({ status: code ?? 'error' }));
    statuses[status] = (statuses[status] ?? 0) + 1;
    if (!isWanted) return;
  }
}

const requests = [];
while (requests.length < connections)
  requests.push(await prepare(realmUrls(`${url}/realms/noisy`), url));
parentPort.once('message', () => (isWanted = false));
parentPort.postMessage('ready');
await Promise.all(requests.map(repeat));
parentPort.postMessage(statuses);
