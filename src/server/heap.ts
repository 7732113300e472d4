import { PerformanceObserver } from 'node:perf_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

// V8 sizes its heap for the machine, and on a large one keeps several times more garbage than the
// broker has data. These flags only pace its collector: they limit nothing that the broker can hold.

const YOUNG_BYTES = 16 * 1024 * 1024;
const OLD_GROWTH_PERCENT = 30;

/** Whoever gives Node a flag for its heap has chosen for themselves. */
const HEAP_FLAG = /semi.space|heap.growing/;

/** Runs `start`, and keeps this process's heap small from then on. */
export async function withSmallHeap<T>(start: () => Promise<T>): Promise<T> {
  if (HEAP_FLAG.test([...process.execArgv, process.env.NODE_OPTIONS].join())) return start();
  setFlagsFromString(`--heap-growing-percent=${OLD_GROWTH_PERCENT}`);
  // Loading gives the observer no turn, so it could not stop the growth in time.
  letYoungGrow(false);
  const started = await start();

  // `--max-semi-space-size` would do this, but is read only before any of our code runs.
  new PerformanceObserver(() => letYoungGrow(youngBytes() <= YOUNG_BYTES / 2)).observe({
    type: 'gc',
  });
  return started;
}

function letYoungGrow(mayGrow: boolean): void {
  setFlagsFromString(`--semi-space-growth-factor=${mayGrow ? 2 : 1}`);
}

function youngBytes(): number {
  return getHeapSpaceStatistics().find((one) => one.space_name === 'new_space')?.space_size ?? 0;
}
