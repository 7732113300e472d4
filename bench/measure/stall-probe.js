// Loaded into a broker. Each message is answered with its worst figures since the one before.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { isMainThread } from 'node:worker_threads';

if (isMainThread) {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  process.on('disconnect', () => process.exit());
  process.on('message', () => {
    process.send({ stall: delays.max / 1e6, peak: process.resourceUsage().maxRSS / 1024 });
    delays.reset();
  });
}
