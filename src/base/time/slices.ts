import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

/** A sign-in takes some tens of turns of the event loop, and each may wait for one slice. */
const SLICE = 2;
/** Between slices, while users are being served. So long work takes a third of the thread at most. */
const REST = 2 * SLICE;
/** A sign-in is several requests, with short gaps. */
const BUSY_FOR = 50;

let sliceEnds = 0;
let line = Promise.resolve();
let busyUntil = 0;

/** A user's request has come in. */
export function noteTraffic(): void {
  busyUntil = performance.now() + BUSY_FOR;
}

/**
 * Long work awaits this before each small step. All such work shares one slice in each turn of the
 * event loop, and takes its steps in rotation, so a long task holds up neither requests nor a short one.
 */
export function giveWay(): Promise<void> {
  return (line = line.then(async () => {
    if (performance.now() < sliceEnds) return;
    await (performance.now() < busyUntil ? sleep(REST) : nextTurn());
    sliceEnds = performance.now() + SLICE;
  }));
}

export async function mapInSlices<In, Out>(
  items: Iterable<In>,
  convert: (item: In) => Out | Promise<Out>,
): Promise<Out[]> {
  const results: Out[] = [];
  for (const item of items) {
    if (performance.now() >= sliceEnds) await giveWay();
    results.push(await convert(item));
  }
  return results;
}
