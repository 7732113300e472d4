import { freePort } from './ports.ts';
import { startProcess } from './processes.ts';
import { scratchFolder } from './scratch.ts';

export async function startRedis({ port, folder = scratchFolder(), args = [] } = {}) {
  port ??= await freePort();
  const settings = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', '--dir', folder];
  const server = await startProcess('redis-server', [...settings, ...args], {
    ready: /Ready to accept/i,
  });
  return { ...server, port, folder, url: `redis://127.0.0.1:${port}` };
}
