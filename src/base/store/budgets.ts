import { Refusal } from '../errors/refusal.js';
import { currentRequest } from '../log/request-context.js';
import { digest } from '../text/secrets.js';
import { SECOND } from '../text/time.js';
import { Tallies, type TallyKeeper } from './tallies.js';

const MEBIBYTE = 1024 * 1024;

/** What an entry takes beside its value: its key, its expiry and its place in an index. */
export const ENTRY_BYTES = 256;

export const DEFAULT_BUDGETS = {
  megabytesPerAddress: 64,
  megabytesPerUser: 32,
  megabytesPerClient: 256,
};

type Setting = keyof typeof DEFAULT_BUDGETS;

/** Records belong to a realm, and cannot be found from another. */
export interface Owner {
  readonly id: string;
  readonly limits?: Readonly<Record<Setting, number>>;
}

/**
 * Whose budget pays for a record. A user or a client pays only once it has proved who it is, or a
 * stranger could use up its budget. `realm` is for kinds whose number no request can raise.
 */
export type Payer =
  | { readonly address: string }
  | { readonly user: string; readonly at?: string }
  | { readonly client: string }
  | 'realm';

/** Kept in a record, so that whoever removes it can give its bytes back. */
export interface Charge {
  /** A digest of the payer. Absent where the realm pays. */
  readonly account?: string;
  readonly until: number;
}

export interface Claim {
  readonly payer: Payer;
  /** It serves to end access, and so has a budget of its own, which nothing else can use up. */
  readonly isVital?: boolean;
}

/** In bytes. */
export interface Space {
  readonly capacity: number;
  readonly used: number;
}

interface MeasuredStore extends TallyKeeper {
  readonly space: Space;
  measure(): Promise<void>;
}

/** Of what the other realms leave of the store. */
const REALMS_SHARE = 7 / 8;
/** However full the store is. */
const LEAST_FOR_ENDING = 256 * 1024;

/** The address of the request that is being served. */
export function requester(): Payer {
  const { address } = currentRequest();
  return address === undefined ? 'realm' : { address };
}

/** Rounded up by an eighth at most, so that an account has few different expiries. */
export function chargedUntil(ttl: number): number {
  const step = SECOND * 2 ** Math.floor(Math.log2(Math.max(1, ttl / SECOND / 8)));
  return Math.ceil((Date.now() + ttl) / step) * step;
}

export function chargeTo({ payer, isVital = false }: Claim, ttl: number): Charge {
  const account =
    payer === 'realm' ? undefined : digest(JSON.stringify([payer, isVital])).slice(0, 22);
  return { account, until: chargedUntil(ttl) };
}

/**
 * Bounds what each source has in the store. Its allowance is its setting while there is room, and
 * shrinks as its realm's part of the store fills. So the heaviest is refused first, and room is
 * left for the light ones. Nothing is ever dropped for a budget's sake.
 */
export class Budgets {
  private readonly tallies: Tallies;
  /** What this node has booked since the store was last measured, under that measurement. */
  private readonly unmeasured = new WeakMap<Space, number>();

  constructor(private readonly store: MeasuredStore) {
    this.tallies = new Tallies(store);
  }

  /**
   * Refuses unless the payer has room for so many more bytes, and then does the work. The work
   * starts in the same step as the check, so parallel requests cannot all take the same room.
   */
  async within<T>(
    owner: Owner,
    claim: Claim & Charge,
    bytes: number,
    work: () => Promise<T>,
  ): Promise<T> {
    if (this.objection(owner, claim, bytes)) {
      // Records may have expired, or have been removed by other nodes.
      const settled = accountsOf(owner, claim).map((account) => this.tallies.settle(account));
      await Promise.all([...settled, this.store.measure()]);
      const refusal = this.objection(owner, claim, bytes);
      if (refusal) throw refusal;
    }
    return work();
  }

  /** Fewer than none gives bytes back. */
  book(owner: Owner, charge: Charge, bytes: number): void {
    const { space } = this.store;
    this.unmeasured.set(space, (this.unmeasured.get(space) ?? 0) + bytes);
    for (const account of accountsOf(owner, charge)) this.tallies.add(account, bytes, charge.until);
  }

  /** Tells the store all that this node has booked. */
  settle(): Promise<void> {
    return this.tallies.settleAll();
  }

  private objection(owner: Owner, claim: Claim & Charge, bytes: number): Refusal | undefined {
    const { payer, isVital, account } = claim;
    const { space } = this.store;
    const used = space.used + (this.unmeasured.get(space) ?? 0);
    const ofRealm = this.tallies.held(keyOf(owner));
    const part = REALMS_SHARE * Math.max(0, space.capacity - Math.max(0, used - ofRealm));
    const free = ofRealm < part ? 1 - ofRealm / part : 0;
    if (payer === 'realm') return isVital || bytes <= part - ofRealm ? undefined : full(owner);

    const [setting, who] = termsOf(payer);
    const wanted = this.tallies.held(keyOf(owner, account)) + bytes;
    if (wanted > (owner.limits ?? DEFAULT_BUDGETS)[setting] * MEBIBYTE)
      return new Refusal('too_many_requests', `limits.${setting} is reached, by ${who}`);
    // Strangers give way sooner than those who have signed in.
    const share = part * free ** ('address' in payer ? 3 : 2);
    if (wanted <= Math.max(share, isVital ? LEAST_FOR_ENDING : 0)) return undefined;
    if (bytes > share) return full(owner);
    return new Refusal('too_many_requests', `the store is filling, and ${who} holds its share`);
  }
}

function termsOf(payer: Exclude<Payer, 'realm'>): [Setting, who: string] {
  if ('address' in payer) return ['megabytesPerAddress', `the address ${payer.address}`];
  if ('client' in payer) return ['megabytesPerClient', `the client ${payer.client}`];
  return ['megabytesPerUser', `the user ${payer.user}${payer.at ? ` at ${payer.at}` : ''}`];
}

const keyOf = (owner: Owner, account = 'realm'): string =>
  `crossrealm:${owner.id}:budget.v1:${account}`;

const accountsOf = (owner: Owner, { account }: Charge): string[] =>
  account ? [keyOf(owner), keyOf(owner, account)] : [keyOf(owner)];

const full = ({ id }: Owner): Refusal =>
  new Refusal(
    'store_unavailable',
    `the store is full, for the realm ${id}; use --redis, or give Redis more memory`,
  );
