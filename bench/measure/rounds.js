import { cpuTime } from './processes.js';
import { ranked } from './ranks.js';
import { watchSignatures } from './signature.js';

export const CONNECTIONS = 16;

/**
 * Repeats an operation on several connections. One that yields no token ends the benchmark, and
 * the last token of some connections is verified once the clock has stopped. Costs are in
 * milliseconds of CPU per operation.
 */
export async function round({ server, store }, operation, seconds, connections = CONNECTIONS) {
  const pids = [server.pid, store.pid];
  const [times, before, start] = [[], pids.map(cpuTime), performance.now()];
  const signatureCost = watchSignatures();
  const checks = await Promise.all(
    Array.from({ length: connections }, async () => {
      for (;;) {
        const sent = performance.now();
        const check = await operation();
        times.push(performance.now() - sent);
        if (sent - start > seconds * 1000) return check;
      }
    }),
  );
  const rate = (times.length * 1000) / (performance.now() - start);
  const [own, stored] = pids.map((pid, index) => (cpuTime(pid) - before[index]) / times.length);
  const signature = signatureCost();
  for (const check of checks.slice(0, 3)) await check();
  return {
    own,
    cost: own + stored,
    signature,
    rate,
    p50: ranked(times, 0.5),
    p99: ranked(times, 0.99),
  };
}

/**
 * Warms up each pair of a server and an operation, and then measures them in turn, so that a slow
 * spell of the machine falls on all. Returns the median round of each.
 */
export async function alternate(runs, plan) {
  for (const run of runs) await warmUp(...run, plan);
  const rounds = runs.map(() => []);
  for (let turn = 0; turn < plan.rounds; turn++) {
    for (const [index, run] of runs.entries())
      rounds[index].push(await round(...run, plan.seconds));
  }
  return rounds.map((all) => ranked(all, 0.5, ({ cost }) => cost));
}

/** Until the compiler has done its work: two rounds in a row gain less than 3% on the best before. */
async function warmUp(subject, operation, { seconds, warmUpRounds }) {
  let [best, steady, rounds] = [Infinity, 0, 0];
  while (steady < 2 && rounds++ < warmUpRounds) {
    const { cost } = await round(subject, operation, seconds);
    steady = cost > best * 0.97 ? steady + 1 : 0;
    best = Math.min(best, cost);
  }
}
