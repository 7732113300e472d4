import { setImmediate as nextTurn } from 'node:timers/promises';

/** A sign-in takes some tens of turns of the event loop, and each may wait for one slice. */
const SLICE = 3;

let sliceEnds = 0;
let line = Promise.resolve();

/**
 * Long work awaits this before each small step. All such work shares one slice in each turn of the
 * event loop, and takes its steps in rotation, so a long task holds up neither requests nor a short one.
 */
export function giveWay(): Promise<void> {
  return (line = line.then(async () => {
    if (performance.now() < sliceEnds) return;
    await nextTurn();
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
