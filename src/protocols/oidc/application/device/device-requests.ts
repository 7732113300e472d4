import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../../base/errors/refusal.js';
import { RateLimit } from '../../../../base/store/rate-limit.js';
import { Records } from '../../../../base/store/records.js';
import { Store } from '../../../../base/store/store.js';
import { digest, randomId } from '../../../../base/text/secrets.js';
import { MINUTE, SECOND } from '../../../../base/text/time.js';
import type { Realm } from '../../../../realms/realm.js';
import type { Visit } from '../../../../realms/visit.js';
import { type DeviceRequest, isWaiting } from './device-request.js';
import { newUserCode } from './user-codes.js';

export const DEVICE_CODE_LIFETIME = 10 * MINUTE;
export const POLL_INTERVAL = 5 * SECOND;

/** A request outlives its codes, so that both sides can be told what became of it. */
const KEPT_FOR = 2 * DEVICE_CODE_LIFETIME;
/** A yes in the last second is still fetched. */
const TIME_TO_FETCH = MINUTE;
/** Polls that leave at the right pace do not arrive at it. */
const PACE = { count: 1, per: POLL_INTERVAL - 2 * SECOND };
const MAX_DRAWS = 5;

/** The user's side knows a request by this, and never learns the code that fetches the tokens. */
export const idOfDeviceCode = (deviceCode: string): string => digest(`device ${deviceCode}`);

/** RFC 8628. Anybody can ask in the name of a public client, so the address pays. */
@Injectable()
export class DeviceRequests {
  private readonly requests: Records<DeviceRequest>;
  private readonly idsByUserCode: Records<string>;
  private readonly opened: RateLimit;
  private readonly polls: RateLimit;

  constructor(store: Store) {
    this.requests = new Records(store, { name: 'oidc-device-request', version: 1 });
    this.idsByUserCode = new Records(store, { name: 'oidc-user-code', version: 1 });
    this.opened = new RateLimit(store, 'device-requests');
    this.polls = new RateLimit(store, 'device-polls');
  }

  /** Returns a user code that no other request has. */
  async open({ realm, address }: Visit, id: string, request: DeviceRequest): Promise<string> {
    const allowance = { count: realm.limits.pendingLogins, per: KEPT_FOR };
    if (!(await this.opened.spend(realm, address, allowance)))
      throw new Refusal('too_many_requests', `limits.pendingLogins is reached, from ${address}`);
    await this.requests.set(realm, id, request, KEPT_FOR);
    for (let draw = 0; draw < MAX_DRAWS; draw++) {
      const userCode = newUserCode();
      if (await this.idsByUserCode.add(realm, userCode, id, KEPT_FOR)) return userCode;
    }
    throw new Refusal('busy', 'each user code that was drawn is taken');
  }

  get(realm: Realm, id: string): Promise<DeviceRequest | undefined> {
    return this.requests.get(realm, id);
  }

  async withUserCode(
    realm: Realm,
    userCode: string,
  ): Promise<{ id: string; request: DeviceRequest } | undefined> {
    const id = await this.idsByUserCode.get(realm, userCode);
    const request = id && (await this.get(realm, id));
    return request ? { id, request } : undefined;
  }

  /** Of many callers, at most one gets `true`. */
  async answer(
    realm: Realm,
    id: string,
    answer: Pick<DeviceRequest, 'allowed'> | Pick<DeviceRequest, 'refused'>,
  ): Promise<boolean> {
    const answered = await this.requests.update(realm, id, (request) => {
      const expiresAt = Math.max(request.expiresAt, Date.now() + TIME_TO_FETCH);
      return isWaiting(request) ? { ...request, ...answer, expiresAt } : undefined;
    });
    return answered !== undefined;
  }

  /** Of many callers, at most one gets `true`. A request that an outage fails gives it back. */
  async spend(realm: Realm, id: string): Promise<boolean> {
    const receipt = randomId();
    this.requests.revertOnOutage(realm, id, (request) =>
      request.receipt === receipt ? { ...request, receipt: undefined } : undefined,
    );
    const spent = await this.requests.update(realm, id, (request) =>
      request.receipt ? undefined : { ...request, receipt },
    );
    return spent !== undefined;
  }

  /** Counts a poll. */
  keepsPace(realm: Realm, id: string): Promise<boolean> {
    return this.polls.spend(realm, id, PACE);
  }
}
