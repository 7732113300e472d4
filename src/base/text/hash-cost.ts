const MAX_MEMORY = 256 * 1024;
const MAX_WORK = 4 * MAX_MEMORY;
const MAX_LANES = 16;

export const ARGON2 =
  /^\$argon2(?:id|i|d)\$v=19\$([mtp]=[1-9]\d*,?){3}\$[A-Za-z0-9+/]{11,}\$[A-Za-z0-9+/]{22,}$/;

export const HASH_COST_BOUNDS = `m up to ${MAX_MEMORY}, m times t up to ${MAX_WORK}, and p up to ${MAX_LANES}`;

/** An Argon2 hash's memory in KiB, its passes and its lanes. NaN for one that it does not name. */
function parametersOf(hash: string): Record<'m' | 't' | 'p', number> {
  const named = (parameter: RegExp): number => Number(parameter.exec(hash)?.[1]);
  return { m: named(/m=(\d+)/), t: named(/t=(\d+)/), p: named(/p=(\d+)/) };
}

/** The KiB that one check goes through. Its time grows in step with this. */
export function workOf(hash: string): number {
  const { m, t } = parametersOf(hash);
  return m * t;
}

/** A stranger can have any hash checked, in memory and on cores that all realms share. */
export function isAffordable(hash: string): boolean {
  const { m, t, p } = parametersOf(hash);
  return m <= MAX_MEMORY && m * t <= MAX_WORK && p <= MAX_LANES;
}
