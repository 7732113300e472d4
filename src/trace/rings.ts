import { createHash } from 'node:crypto';
import { keyOf } from '../base/store/records.js';
import type { Store } from '../base/store/store.js';
import type { Realm } from '../realms/realm.js';
import { OUTCOMES, type StoredTrace } from './trace.js';

/** Each outcome has a ring. Two more take the refusals of a source that has had its share. */
export const RINGS = [...OUTCOMES, 'repeated', 'crowded'] as const;
export type Ring = (typeof RINGS)[number];

const SMALLEST_SHARE = 3;

type Source = Pick<StoredTrace, 'code' | 'application' | 'subject' | 'source' | 'address'>;

/**
 * Where a refusal goes. The very same failure may take a tenth of the main ring, one address a
 * quarter and one application a half. What is beyond that pushes out only its like.
 */
export async function ringOfRefusal(store: Store, realm: Realm, refused: Source): Promise<Ring> {
  const { keep, count } = realm.traces;
  const exceeds = async (share: number, ...source: (string | undefined)[]): Promise<boolean> => {
    const counter = keyOf(realm, 'trace-share.v1', `${share} ${bucketOf(source)}`);
    return (await store.increment(counter, 1, keep)) > Math.max(SMALLEST_SHARE, count * share);
  };
  const { code, application, subject, source, address } = refused;
  if (await exceeds(1 / 10, code, application, subject, source)) return 'repeated';
  if (await exceeds(1 / 4, address)) return 'crowded';
  return application && (await exceeds(1 / 2, application)) ? 'crowded' : 'refused';
}

/** One of 4,096, so that no number of addresses makes the counters grow. */
function bucketOf(source: readonly unknown[]): string {
  return createHash('sha256').update(JSON.stringify(source)).digest('hex').slice(0, 3);
}
