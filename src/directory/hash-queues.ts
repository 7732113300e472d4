import { availableParallelism } from 'node:os';
import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { FairQueue } from '../base/time/fair-queue.js';

// Hashing runs on Node's four pool threads. Costly hashes get one more than these, which leaves at
// least one for signatures, files and DNS.
const HASHES_AT_ONCE = availableParallelism() > 2 ? 2 : 1;
const MAX_WAITING = 500;

const tooMany = (): Refusal => new Refusal('busy', 'too many passwords are waiting');

/** Where the work on password hashes waits for its turn. */
@Injectable()
export class HashQueues {
  readonly usual = new FairQueue(HASHES_AT_ONCE, MAX_WAITING, tooMany);
  /** A realm that has such hashes holds up only its like. */
  readonly costly = new FairQueue(1, MAX_WAITING, tooMany);
}
