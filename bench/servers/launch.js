import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { atEnd } from '../../test/support/scratch.ts';

/** Starts a process with its output in a file, which costs the load nothing to read. */
export function launch(command, args, { log, ...options }) {
  const output = openSync(log, 'a');
  const startedAt = performance.now();
  const child = spawn(command, args, { ...options, stdio: ['ignore', output, output] });
  closeSync(output);
  const closed = once(child, 'close');
  const stop = (signal = 'SIGTERM') => (child.kill(signal), closed);
  atEnd(() => stop());
  return {
    pid: child.pid,
    stop,
    /** Tries until the attempt succeeds, and returns the milliseconds since the launch. */
    async until(attempt, patience = 300_000) {
      for (;;) {
        try {
          await attempt();
          return performance.now() - startedAt;
        } catch (cause) {
          if (child.exitCode !== null || performance.now() - startedAt > patience)
            throw new Error(`${command}:\n${readFileSync(log, 'utf8').slice(-2000)}`, { cause });
          await setTimeout(20);
        }
      }
    },
  };
}
