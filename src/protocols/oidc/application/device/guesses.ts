import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../../base/errors/refusal.js';
import { RateLimit } from '../../../../base/store/rate-limit.js';
import { Store } from '../../../../base/store/store.js';
import { MINUTE } from '../../../../base/text/time.js';
import type { Visit } from '../../../../realms/visit.js';
import { Sessions } from '../../../../sessions/sessions.js';

const WINDOW = 15 * MINUTE;
const MAX_WRONG_CODES = 30;

/**
 * RFC 8628, 5.1. A signed-in user has a count of her own, which no stranger at her address can use
 * up. The count for the whole address is for whoever has many accounts.
 */
@Injectable()
export class UserCodeGuesses {
  private readonly wrong: RateLimit;

  constructor(
    store: Store,
    private readonly sessions: Sessions,
  ) {
    this.wrong = new RateLimit(store, 'wrong-user-codes');
  }

  /** Past a limit, right and wrong get the same answer. */
  async count(visit: Visit, isRight: boolean): Promise<void> {
    const { realm, address } = visit;
    const subject = (await this.sessions.current(visit))?.identity.subject;
    const limits = [
      [subject ? `the user ${subject}` : `strangers at ${address}`, MAX_WRONG_CODES],
      [`all at ${address}`, realm.limits.failuresPerAddress],
    ] as const;
    for (const [who, count] of limits) {
      const isAllowed = await this.wrong.admitsGuess(realm, who, { count, per: WINDOW }, isRight);
      if (!isAllowed) throw new Refusal('user_code_throttled', `${count} wrong codes, from ${who}`);
    }
  }
}
