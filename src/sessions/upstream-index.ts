import { type Owner, Records } from '../base/store/records.js';
import type { Store } from '../base/store/store.js';
import type { Identity } from '../claims/identity.js';
import { indexesIn, type Memo } from './memo.js';

const KIND = { name: 'upstream-sessions', version: 1 };
const MAX_SESSIONS_PER_NAME = 100;

/** How a trusted IdP names sessions: one by its own index, or all of a subject's. */
export interface UpstreamName {
  readonly subject?: string;
  readonly sessionIndex?: string;
}

/** Finds the sessions that a trusted IdP means, when no browser brings a cookie. */
export class UpstreamIndex {
  constructor(private readonly store: Store) {}

  async add(
    realm: Owner,
    { source, subject }: Pick<Identity, 'source' | 'subject'>,
    memo: Memo,
    sessionId: string,
    ttl: number,
  ): Promise<void> {
    const records = new Records<string[]>(this.store, {
      ...KIND,
      payer: () => ({ user: subject }),
    });
    const withSession = (ids: string[]): string[] =>
      [...ids.filter((id) => id !== sessionId), sessionId].slice(-MAX_SESSIONS_PER_NAME);
    const names = [
      { subject: memo.subject },
      ...indexesIn(memo).map((sessionIndex) => ({ sessionIndex })),
    ];
    await Promise.all(
      names
        .flatMap((name) => keyOf(source, name) ?? [])
        .map(async (key) => {
          if (await records.add(realm, key, [sessionId], ttl)) return;
          await records.expire(realm, key, ttl);
          if (!(await records.update(realm, key, withSession)))
            await records.add(realm, key, [sessionId], ttl);
        }),
    );
  }

  /** Some of these sessions may have ended, or have changed their source. */
  async candidates(realm: Owner, source: string, name: UpstreamName): Promise<string[]> {
    const key = keyOf(source, name);
    return (key && (await new Records<string[]>(this.store, KIND).get(realm, key))) || [];
  }
}

function keyOf(source: string, { subject, sessionIndex }: UpstreamName): string | undefined {
  if (sessionIndex) return `${source} sessionIndex ${sessionIndex}`;
  return subject ? `${source} subject ${subject}` : undefined;
}
