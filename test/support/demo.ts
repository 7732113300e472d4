import { resolve } from 'node:path';
import { freePort } from './ports.ts';
import { startProcess } from './processes.ts';
import { atEnd, scratchFolder } from './scratch.ts';

export const DEMO = resolve(import.meta.dirname, '../../examples/demo.js');
export const SAMPLE_PASSWORD = 'crossrealm';

export async function startDemo() {
  const port = await freePort();
  const demo = await startProcess(process.execPath, [DEMO], {
    env: { ...process.env, CROSSREALM_PORT: String(port), CROSSREALM_DATA: scratchFolder() },
    ready: /Ctrl-C/,
  });
  // Killed outright, it could not end its broker.
  atEnd(() => demo.stop('SIGTERM'));
  return { ...demo, port, url: `http://localhost:${port}` };
}
