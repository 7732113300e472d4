import type { Code } from '../errors/codes.js';
import { Refusal } from '../errors/refusal.js';
import { randomId } from '../text/secrets.js';
import { MINUTE } from '../text/time.js';
import type { Payer } from './budgets.js';
import { type Owner, Records } from './records.js';
import type { Store } from './store.js';

/** A record outlives its message, for a node whose clock is behind or whose store answers late. */
const MARGIN = 5 * MINUTE;

export interface SingleUseKind {
  /** Of its records. */
  readonly name: string;
  readonly ifUsed: Code;
  /** For a message that is older than the store's memory. Default: `ifUsed`. */
  readonly ifForgotten?: Code;
  /** Its messages end access, so they are taken even when a budget or the store is full. */
  readonly isVital?: boolean;
  /** Whose budget a use is charged to, by its id. Default: the requesting address. */
  readonly payer?: (id: string) => Payer;
}

export interface Use {
  readonly id: string;
  /** Names it in the log. */
  readonly what: string;
  /** The earliest that it can have been used. A caller that gives none says why that is safe. */
  readonly madeAt: number | undefined;
  /** How much longer it would pass the caller's other checks. */
  readonly goodFor: number;
}

/** Messages, tokens and codes that work once, across all nodes and over a loss of the store. */
export class SingleUse {
  /** The receipt of the request that used it, or `false` once that has given it back. */
  private readonly used: Records<string | boolean>;

  constructor(
    private readonly store: Store,
    private readonly kind: SingleUseKind,
  ) {
    const { name, isVital, payer } = kind;
    this.used = new Records(store, {
      name,
      version: 1,
      isVital,
      payer: payer && ((_receipt, id) => payer(id)),
    });
  }

  /** Of many callers, all but one are refused. A request that an outage fails gives it back. */
  async spend(owner: Owner, use: Use): Promise<void> {
    this.checkRemembered(use);
    const receipt = randomId();
    this.used.revertOnOutage(owner, use.id, (by) => (by === receipt ? false : undefined), {
      isProof: true,
    });
    const isOurs =
      (await this.used.add(owner, use.id, receipt, use.goodFor + MARGIN)) ||
      (await this.used.update(owner, use.id, (by) => (by ? undefined : receipt)));
    if (!isOurs) throw this.spent(use);
  }

  /** Refuses what `spend` would, but leaves it unspent. */
  async checkUnspent(owner: Owner, use: Use): Promise<void> {
    this.checkRemembered(use);
    if (await this.used.get(owner, use.id)) throw this.spent(use);
  }

  private checkRemembered({ what, madeAt }: Use): void {
    if (madeAt === undefined || madeAt >= this.store.remembersSince) return;
    const { ifUsed, ifForgotten = ifUsed } = this.kind;
    throw new Refusal(ifForgotten, `${what} is older than the store, so it may have been used`);
  }

  private spent({ what }: Use): Refusal {
    return new Refusal(this.kind.ifUsed, `${what} has been used before`);
  }
}
