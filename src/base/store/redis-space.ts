import { mastersOf, type RedisClient } from './redis-client.js';
import type { Space } from './store.js';

export const UNKNOWN_SPACE: Space = { capacity: Number.MAX_SAFE_INTEGER, used: 0 };

/** Keys are spread evenly, so a cluster is as full as its fullest master. */
export async function spaceOf(client: RedisClient): Promise<Space> {
  const reports = await Promise.all(
    mastersOf(client).map((master) => master.info('memory').catch(() => '')),
  );
  const [fullest] = reports
    .flatMap((report) => spaceIn(report) ?? [])
    .toSorted((one, other) => other.used / other.capacity - one.used / one.capacity);
  if (!fullest) return UNKNOWN_SPACE;
  return { capacity: fullest.capacity * reports.length, used: fullest.used * reports.length };
}

function spaceIn(report: string): Space | undefined {
  const figure = (name: string): number =>
    Number(new RegExp(`^${name}:(\\d+)`, 'm').exec(report)?.[1] ?? 0);
  const capacity = figure('maxmemory') || figure('total_system_memory');
  const used = figure('used_memory') - figure('mem_not_counted_for_evict');
  return capacity > 0 ? { capacity, used } : undefined;
}
