// What Linux says of a process and its children, from proc(5).
import { readdirSync, readFileSync } from 'node:fs';

const MILLISECONDS_PER_TICK = 10;

function statOf(pid) {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
    const ticks = fields.slice(11, 15).reduce((sum, field) => sum + Number(field), 0);
    return [{ pid: Number(pid), parent: Number(fields[1]), ticks }];
  } catch {
    // It has just ended, and its parent now has its time.
    return [];
  }
}

function familyOf(pid) {
  const all = readdirSync('/proc').filter(Number).flatMap(statOf);
  return all.filter((one) => one.pid === pid || one.parent === pid);
}

/** In milliseconds, of user and system time, over all threads. */
export function cpuTime(pid) {
  return familyOf(pid).reduce((sum, { ticks }) => sum + ticks, 0) * MILLISECONDS_PER_TICK;
}

/** The resident megabytes of the largest, since Keycloak is the child of a script. */
export function memoryOf(pid) {
  const statuses = familyOf(pid).map((one) => readFileSync(`/proc/${one.pid}/status`, 'utf8'));
  const read = (pattern) => Math.max(...statuses.map((one) => pattern.exec(one)[1] * 1024)) / 1e6;
  return { now: read(/VmRSS:\s*(\d+)/), peak: read(/VmHWM:\s*(\d+)/) };
}
