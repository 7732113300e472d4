import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { atEnd } from './scratch.ts';

/** Starts a process and waits for a line of its output that matches `ready`. */
export async function startProcess(command, args, { ready, onLine = () => {}, ...options }) {
  const child = spawn(command, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const closed = once(child, 'close');
  const output = [];
  const stop = async (signal = 'SIGKILL') => {
    child.kill(signal);
    const [status] = await closed;
    return status;
  };
  atEnd(() => stop());
  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      createInterface(stream).on('line', (line) => {
        output.push(line);
        onLine(line);
        if (ready.test(line)) resolve(undefined);
      });
    }
    closed.then(() => reject(new Error(`${command} ended:\n${output.join('\n')}`)), reject);
  });
  return { pid: child.pid, output, stop };
}
