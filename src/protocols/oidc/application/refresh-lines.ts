import type { AdapterPayload } from 'oidc-provider';
import { type Owner, Records } from '../../../base/store/records.js';
import type { Store } from '../../../base/store/store.js';
import { digest } from '../../../base/text/secrets.js';
import { MINUTE, SECOND } from '../../../base/text/time.js';
import { holderOf } from './holder.js';

/** How long a spent refresh token still works: for parallel requests, and for a lost answer. */
export const GRACE = 10 * SECOND;
const MAX_MEMBERS = 50;

/**
 * A token that is used twice within the grace has two successors. They are of one generation, and
 * are spent together, so a thief who got one is still found out (RFC 9700, 4.14.2).
 */
interface Member {
  readonly digest: string;
  readonly generation: number;
  readonly spentAt?: number;
}

export interface Line {
  /** What the provider must know of a spent token, to end its grant. */
  readonly stub: AdapterPayload;
  /** The tokens that may still work, the newest last. */
  readonly members: readonly Member[];
}

/** A grant's first token names its line by its digest, and each later one begins with that name. */
function lineOf(token: string): string {
  return isSuccessor(token) ? token.slice(0, token.indexOf('.')) : digest(`line ${token}`);
}

export const isSuccessor = (token: string): boolean => token.includes('.');

export const successorOf = (token: string, secret: string): string => `${lineOf(token)}.${secret}`;

export function works({ members }: Line, token: string, grace: number): boolean {
  const wanted = digest(token);
  return members.some((member) => member.digest === wanted && isLive(member, grace));
}

/**
 * One record for all the refresh tokens that rotation makes of a grant's first. Only their holders
 * know its name, so a token that names a line and is not in it has been spent, however long ago.
 */
export class RefreshLines {
  private readonly records: Records<Line>;

  constructor(
    private readonly realm: Owner,
    store: Store,
  ) {
    this.records = new Records(store, {
      name: 'oidc-refresh-line',
      version: 1,
      payer: ({ stub }) => holderOf(stub),
    });
  }

  of(token: string): Promise<Line | undefined> {
    return this.records.get(this.realm, lineOf(token));
  }

  /** Before a grant's first token is rotated. It spends nothing, and a second call does nothing. */
  async begin(token: string, payload: AdapterPayload, ttl: number): Promise<void> {
    const { kind, grantId, clientId, accountId, scope, iat, exp } = payload;
    const line = {
      stub: { kind, grantId, clientId, accountId, scope, iat, exp },
      members: [{ digest: digest(token), generation: 0 }],
    };
    await this.records.add(this.realm, lineOf(token), line, ttl + MINUTE);
  }

  /**
   * Spends a token and admits its successor, in one step. Returns the digests of the tokens that
   * have left the line, or nothing if the token no longer works.
   */
  async advance(token: string, successor: string, grace: number): Promise<string[] | undefined> {
    const [id, newest] = [lineOf(token), digest(successor)];
    let before: Line | undefined;
    this.records.revertOnOutage(this.realm, id, ({ members }) =>
      members.at(-1)?.digest === newest ? before : undefined,
    );
    const after = await this.records.update(this.realm, id, (line) => {
      before = line;
      const members = advanced(line.members, digest(token), newest, grace);
      return members && { ...line, members };
    });
    if (!before || !after) return undefined;
    const kept = new Set(after.members.map((member) => member.digest));
    return before.members.map((member) => member.digest).filter((one) => !kept.has(one));
  }
}

function advanced(
  members: readonly Member[],
  used: string,
  successor: string,
  grace: number,
): Member[] | undefined {
  const own = members.find((member) => member.digest === used);
  if (!own || !isLive(own, grace)) return undefined;
  const { spentAt = Date.now() } = own;
  const generation = own.generation + 1;
  const sibling = members.find((member) => member.generation === generation);
  const others = members
    .filter((member) => member !== own)
    .map((member) => (member.generation === own.generation ? { ...member, spentAt } : member));
  const stillLive = [...others, { ...own, spentAt }].filter((member) => isLive(member, grace));
  const newest = { digest: successor, generation, spentAt: sibling?.spentAt };
  return [...stillLive, newest].slice(-MAX_MEMBERS);
}

/** Without a grace no time is compared, since the clock of the node that spent it may be ahead. */
function isLive({ spentAt }: Member, grace: number): boolean {
  return spentAt === undefined || (grace > 0 && Date.now() - spentAt < grace);
}
