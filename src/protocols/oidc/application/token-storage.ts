import Provider, { type AdapterPayload, errors } from 'oidc-provider';
import { Records } from '../../../base/store/records.js';
import type { Store } from '../../../base/store/store.js';
import { SECOND, toSeconds } from '../../../base/text/time.js';
import type { Realm } from '../../../realms/realm.js';
import { Forgetful } from './forgetful.js';
import type { Grants } from './grants.js';
import { holderOf } from './holder.js';
import { hookStateOf } from './hook-state.js';
import { parameter } from './parameters.js';

/** How long a spent refresh token still works: for parallel requests, and for a lost answer. */
const GRACE = 10 * SECOND;

/** Codes and opaque tokens. A token's id is the token, so only its digest is kept, as the key. */
export class TokenStorage extends Forgetful {
  private readonly records: Records<AdapterPayload>;

  constructor(
    protected readonly realm: Realm,
    protected readonly grants: Grants,
    store: Store,
    model: string,
  ) {
    super();
    this.records = new Records(store, { name: `oidc-${model}`, version: 1, payer: holderOf });
  }

  override upsert(id: string, payload: AdapterPayload, expiresIn: number): Promise<void> {
    return this.records.set(this.realm, id, { ...payload, jti: undefined }, expiresIn * SECOND);
  }

  override async find(id: string): Promise<AdapterPayload | undefined> {
    const payload = await this.records.get(this.realm, id);
    return payload && { ...payload, jti: id };
  }

  /** The provider's own check for reuse is not atomic. This one is. */
  override async consume(id: string): Promise<void> {
    if (!(await this.spend(id))) await this.refuseReuse(id);
  }

  override async destroy(id: string): Promise<void> {
    await this.records.take(this.realm, id);
  }

  override revokeByGrantId(grantId: string): Promise<void> {
    return this.grants.revoke(this.realm, grantId);
  }

  /** Of many callers, exactly one gets the token. */
  protected spend(id: string): Promise<AdapterPayload | undefined> {
    const consumed = toSeconds(Date.now());
    return this.records.update(this.realm, id, (payload) =>
      payload.consumed ? undefined : { ...payload, consumed },
    );
  }

  protected async refuseReuse(id: string): Promise<never> {
    const grantId = (await this.find(id))?.grantId;
    if (grantId) await this.grants.revoke(this.realm, grantId);
    throw new errors.InvalidGrant('it has been used already');
  }
}

/**
 * A token that is used twice within the grace has two successors. They are of one generation, and
 * are spent together, so a thief who got one is still found out (RFC 9700, 4.14.2).
 */
export class RefreshTokenStorage extends TokenStorage {
  /** When a token of each generation of a grant was first used. */
  private readonly generations: Records<number>;

  constructor(realm: Realm, grants: Grants, store: Store) {
    super(realm, grants, store, 'RefreshToken');
    this.generations = new Records(store, { name: 'oidc-refresh-generation', version: 1 });
  }

  override async upsert(id: string, payload: AdapterPayload, expiresIn: number): Promise<void> {
    await super.upsert(id, payload, expiresIn);
    if (payload.grantId) await this.grants.prolong(this.realm, payload.grantId, expiresIn * SECOND);
  }

  override async find(id: string): Promise<AdapterPayload | undefined> {
    const payload = await super.find(id);
    const spentAt = Number(payload?.consumed ?? 0) * SECOND;
    const isForgiven = hasGrace() && isRecent(spentAt);
    return isForgiven ? { ...payload, consumed: undefined } : payload;
  }

  override async consume(id: string): Promise<void> {
    if (!hasGrace()) return super.consume(id);
    const payload = (await this.spend(id)) ?? (await this.find(id));
    if (!payload || !isRecent(await this.firstUseOfGeneration(payload))) await this.refuseReuse(id);
  }

  private async firstUseOfGeneration({
    grantId,
    rotations = 0,
    exp = 0,
  }: AdapterPayload): Promise<number> {
    const [generation, now] = [`${grantId} ${rotations}`, Date.now()];
    const ttl = Math.max(GRACE, exp * SECOND - now);
    if (await this.generations.add(this.realm, generation, now, ttl)) return now;
    return (await this.generations.get(this.realm, generation)) ?? 0;
  }
}

/** Only at a refresh: to introspection, a spent token is spent. */
function hasGrace(): boolean {
  const context = Provider.ctx;
  if (!context || parameter(context, 'grant_type') !== 'refresh_token') return false;
  return hookStateOf(context).application?.refreshRotation === 'lenient';
}

function isRecent(instant: number): boolean {
  return Date.now() - instant < GRACE;
}
