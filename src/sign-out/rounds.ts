import { Injectable } from '@nestjs/common';
import { Records } from '../base/store/records.js';
import { Store } from '../base/store/store.js';
import { randomId } from '../base/text/secrets.js';
import { MINUTE } from '../base/text/time.js';
import type { Visit } from '../realms/visit.js';
import type { Memo } from '../sessions/memo.js';
import type { Party } from './adapters.js';
import type { SignOutRequest } from './sign-out-request.js';

const COOKIE = 'sign-out';
const LIFETIME = 15 * MINUTE;

/** One party's part in a sign-out. */
export interface Stop {
  readonly party: Party;
  readonly memo: Memo;
  /** Only this party learns it, and so only it can confirm. */
  readonly state: string;
  status: 'to visit' | 'visited' | 'confirmed' | 'unconfirmed';
  readonly frame?: string;
  /** The request came in its name, without proof, and it has no way to confirm. */
  readonly seemsToHaveAsked?: boolean;
}

/** What is left to do in a browser whose session has ended. */
export interface Round {
  readonly request: SignOutRequest;
  readonly stops: readonly Stop[];
  /** The last page that the user was shown. */
  shown?: 'frames' | 'report';
  isAnswered?: boolean;
}

/** A browser has one round at a time, which its cookie finds. */
@Injectable()
export class Rounds {
  private readonly records: Records<Round>;

  constructor(store: Store) {
    this.records = new Records(store, { name: 'sign-out', version: 1, isVital: true });
  }

  async start(visit: Visit, round: Round): Promise<void> {
    visit.cookies.set(COOKIE, randomId(), LIFETIME);
    await this.save(visit, round);
  }

  async current({ realm, cookies }: Visit): Promise<Round | undefined> {
    const id = cookies.get(COOKIE);
    return id ? this.records.get(realm, id) : undefined;
  }

  async save({ realm, cookies }: Visit, round: Round): Promise<void> {
    const id = cookies.get(COOKIE);
    if (id) await this.records.set(realm, id, round, LIFETIME);
  }
}
