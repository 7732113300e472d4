import { existsSync, readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { errorCode } from '../errors/system-error.js';
import { digest, randomId } from '../text/secrets.js';

/** The place, the pid, the start and some chance: 32 characters, as the locks of every release have. */
const LOCK_ID = /^([\w-]{12})([\da-z]{5})([\da-z]{7})[\w-]{8}$/;

interface Holder {
  /** Stands for one boot of one host, and one container on it. Only there does the pid mean this process. */
  readonly place: string;
  readonly pid: string;
  /** Tells it from a later process with the same pid. */
  readonly start: string;
}

let known: { self?: Holder } | undefined;

const self = (): Holder | undefined => (known ??= { self: findSelf() }).self;

/** On Linux it names this process. Elsewhere it is only random, and proves nothing later. */
export function newLockId(): string {
  const { place = '', pid = '', start = '' } = self() ?? {};
  return (place + pid + start + randomId()).slice(0, 32);
}

/** True only with proof. Nothing is known of a process on another host or in another container. */
export function isHolderDead(lockId: string): boolean {
  const [, place, pid = '', start] = LOCK_ID.exec(lockId) ?? [];
  if (!place || place !== self()?.place) return false;
  const number = Number.parseInt(pid, 36);
  const found = statusOf(number);
  return found ? found.start !== start || found.isZombie : !exists(number);
}

function findSelf(): Holder | undefined {
  try {
    // Otherwise this /proc counts the pids of another namespace.
    if (readlinkSync('/proc/self') !== String(process.pid)) return undefined;
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8');
    const place = digest([hostname(), boot, readlinkSync('/proc/self/ns/pid'), timeSpace()].join());
    const start = statusOf(process.pid)?.start;
    return start ? { place: place.slice(0, 12), pid: inDigits(process.pid, 5), start } : undefined;
  } catch {
    return undefined;
  }
}

/** A time namespace shifts every start that its processes read. Older kernels have none. */
function timeSpace(): string {
  return existsSync('/proc/self/ns/time') ? readlinkSync('/proc/self/ns/time') : '';
}

/** proc_pid_stat(5): the state is field 3, and the start field 22. The name before them may hold anything. */
function statusOf(pid: number): { start: string; isZombie: boolean } | undefined {
  try {
    const line = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const fields = line.slice(line.lastIndexOf(')') + 2).split(' ');
    return { start: inDigits(Number(fields[19]), 7), isZombie: fields[0] === 'Z' };
  } catch {
    return undefined;
  }
}

/** /proc may hide other users' processes. Signal 0 only asks. */
function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) !== 'ESRCH';
  }
}

const inDigits = (value: number, length: number): string =>
  value.toString(36).padStart(length, '0').slice(-length);
