import { HOUR } from '../base/text/time.js';
import type { KeyPair } from './key-pair.js';

/** Of the tokens that the STS issues for the realm itself, which no peer checks. */
const OWN_TOKEN_LIFETIME = HOUR;

export const USES = ['signing', 'encryption'] as const;
export type Use = (typeof USES)[number];

/** What this folder needs to know of a realm. */
export interface KeyOwner {
  readonly id: string;
  readonly keys: {
    /** Keys that the realm file names. They take the place of generated ones. */
    readonly signing?: KeyPair;
    readonly encryption?: KeyPair;
    readonly publishAhead: number;
    readonly rotateEvery?: number;
  };
  readonly sessions: { readonly lifetime: number };
  readonly longestTokenLifetime: number;
}

export interface DatedKey extends KeyPair {
  readonly activeFrom: number;
  /** Set when it gets a successor, so that a lifetime shortened later cannot cut off a token. */
  readonly neededUntil?: number;
}

/** The keys for one use, oldest first. Each takes over from the one before it. */
export type Timeline = readonly [DatedKey, ...DatedKey[]];

/**
 * `previous`: peers may still hold tokens that it signed, or still encrypt for it.
 * `withdrawn`: peers are done with it, but a live session may still show us an expired token.
 */
export type Stage = 'next' | 'current' | 'previous' | 'withdrawn';

export interface StagedKey extends DatedKey {
  readonly stage: Stage;
  /** When it leaves this stage. */
  readonly until: number;
  /** When peers are done with it. */
  readonly retiredAt: number;
}

/** The keys that still count. The clock alone moves them on, so all nodes switch together. */
export function stagesOf(realm: KeyOwner, use: Use, timeline: Timeline, now: number): StagedKey[] {
  return timeline.flatMap((key, index) => {
    const replacedAt = timeline[index + 1]?.activeFrom ?? Infinity;
    const neededUntil = Math.max(key.neededUntil ?? 0, replacedAt + afterlife(realm, use));
    const ends: [Stage, number][] = [
      ['next', index === 0 ? -Infinity : key.activeFrom],
      ['current', replacedAt],
      ['previous', neededUntil],
      ['withdrawn', neededUntil + Math.max(realm.sessions.lifetime, OWN_TOKEN_LIFETIME)],
    ];
    const end = ends.find(([, until]) => now < until);
    return end ? [{ ...key, stage: end[0], until: end[1], retiredAt: neededUntil }] : [];
  });
}

/** How long peers need a key after it has been replaced. */
export function afterlife({ longestTokenLifetime, keys }: KeyOwner, use: Use): number {
  // A peer goes on encrypting for the old key until it reads our metadata again.
  return Math.max(longestTokenLifetime, use === 'encryption' ? keys.publishAhead : 0);
}

/** Like `stagesOf`, but a key that the realm file names comes before the stored ones. */
export function keysInUse(
  realm: KeyOwner,
  use: Use,
  stored: Readonly<Record<Use, Timeline>> | undefined,
  now: number,
): StagedKey[] {
  const named = realm.keys[use];
  if (named)
    return [{ ...named, activeFrom: 0, stage: 'current', until: Infinity, retiredAt: Infinity }];
  return stored ? stagesOf(realm, use, stored[use], now) : [];
}

export function inStage(keys: readonly StagedKey[], ...stages: Stage[]): StagedKey[] {
  return stages.flatMap((stage) => keys.filter((key) => key.stage === stage));
}

/** Every timeline has exactly one at any time. */
export const currentOf = (keys: readonly StagedKey[]): StagedKey => inStage(keys, 'current')[0]!;
