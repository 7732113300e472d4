import Provider, { type AdapterPayload, errors } from 'oidc-provider';
import { keyOf, Records } from '../../../base/store/records.js';
import { noteSpent } from '../../../base/store/spending.js';
import type { Store } from '../../../base/store/store.js';
import { digest, randomId } from '../../../base/text/secrets.js';
import { SECOND, toSeconds } from '../../../base/text/time.js';
import { orderedNow } from '../../../base/time/instant.js';
import type { Realm } from '../../../realms/realm.js';
import { Forgetful } from './forgetful.js';
import type { Grants } from './grants.js';
import { holderOf } from './holder.js';
import { hookStateOf } from './hook-state.js';
import { atLast } from './last-steps.js';
import { parameter } from './parameters.js';
import { GRACE, isSuccessor, RefreshLines, successorOf, works } from './refresh-lines.js';

const MAX_REFRESHED_ACCESS_TOKENS = 100;

/** Codes and opaque tokens. A token's id is the token, so only its digest is kept, as the key. */
export class TokenStorage extends Forgetful {
  protected readonly records: Records<AdapterPayload>;

  constructor(
    protected readonly realm: Realm,
    protected readonly grants: Grants,
    protected readonly store: Store,
    model: string,
  ) {
    super();
    this.records = new Records(store, { name: `oidc-${model}`, version: 1, payer: holderOf });
  }

  override upsert(id: string, payload: AdapterPayload, expiresIn: number): Promise<void> {
    const since = payload.grantId ? undefined : orderedNow();
    const stored = { ...payload, jti: undefined, since };
    return this.records.set(this.realm, id, stored, expiresIn * SECOND);
  }

  override async find(id: string): Promise<AdapterPayload | undefined> {
    const payload = await this.records.get(this.realm, id);
    return payload && this.grants.judgeToken(this.realm, { ...payload, jti: id });
  }

  /** The provider's own check for reuse is not atomic. This one is. */
  override async consume(id: string): Promise<void> {
    const context = Provider.ctx!;
    const spend = async (): Promise<void> => {
      if (!(await this.spend(id))) await this.refuseReuse(id);
    };
    // Only the token endpoint's answer can still be taken back once it is made.
    if (context.oidc.route === 'token') atLast(context, spend);
    else await spend();
  }

  override async destroy(id: string): Promise<void> {
    await this.records.take(this.realm, id);
  }

  override revokeByGrantId(grantId: string): Promise<void> {
    return this.grants.revoke(this.realm, grantId);
  }

  protected async refuseReuse(id: string): Promise<never> {
    await this.endGrantOf(id);
    throw new errors.InvalidGrant('it has been used already');
  }

  protected async endGrantOf(id: string): Promise<void> {
    const grantId = (await this.find(id))?.grantId;
    if (grantId) await this.grants.revoke(this.realm, grantId);
  }

  /** Of many callers, exactly one gets the code. What is left of it lacks the one large member. */
  private spend(id: string): Promise<AdapterPayload | undefined> {
    const mark = { consumed: toSeconds(Date.now()), receipt: randomId(), nonce: undefined };
    let unspent: AdapterPayload | undefined;
    this.records.revertOnOutage(this.realm, id, ({ receipt }) =>
      receipt === mark.receipt ? unspent : undefined,
    );
    return this.records.update(this.realm, id, (payload) => {
      unspent = payload;
      return payload.consumed ? undefined : { ...payload, ...mark };
    });
  }
}

/** Of the access tokens that a grant's refreshes have bought, only the latest are kept. */
export class AccessTokenStorage extends TokenStorage {
  constructor(realm: Realm, grants: Grants, store: Store) {
    super(realm, grants, store, 'AccessToken');
  }

  override async upsert(id: string, payload: AdapterPayload, expiresIn: number): Promise<void> {
    await super.upsert(id, payload, expiresIn);
    if (!payload.grantId || !isRefresh()) return;
    const [list, own] = [keyOf(this.realm, 'oidc-access-tokens.v1', payload.grantId), digest(id)];
    const count = await this.store.enlist(list, own, expiresIn * SECOND);
    if (count > MAX_REFRESHED_ACCESS_TOKENS) noteSpent({ tidy: () => this.dropOldest(list, own) });
  }

  private async dropOldest(list: string, except: string): Promise<void> {
    const all = await this.store.listed(list, 2 * MAX_REFRESHED_ACCESS_TOKENS);
    for (const oldest of all.slice(0, -MAX_REFRESHED_ACCESS_TOKENS)) {
      if (oldest === except) continue;
      await this.records.takeByDigest(this.realm, oldest);
      await this.store.delist(list, oldest);
    }
  }
}

/** A spent refresh token leaves no record. Its line knows that it is spent. */
export class RefreshTokenStorage extends TokenStorage {
  private readonly lines: RefreshLines;

  constructor(realm: Realm, grants: Grants, store: Store) {
    super(realm, grants, store, 'RefreshToken');
    this.lines = new RefreshLines(realm, store);
  }

  override async find(id: string): Promise<AdapterPayload | undefined> {
    const [payload, line] = await Promise.all([super.find(id), this.lines.of(id)]);
    if (!line) return isSuccessor(id) ? undefined : payload;
    if (payload && works(line, id, graceOfRequest())) return payload;
    return { ...line.stub, jti: id, consumed: toSeconds(Date.now()) };
  }

  /** The provider saves the successor next, and only with that is this one spent. */
  override async consume(id: string): Promise<void> {
    hookStateOf(Provider.ctx!).rotated = id;
  }

  override async upsert(id: string, payload: AdapterPayload, expiresIn: number): Promise<void> {
    const context = Provider.ctx!;
    const { rotated } = hookStateOf(context);
    const [token, ttl] = [rotated ? successorOf(rotated, id) : id, expiresIn * SECOND];
    await super.upsert(token, payload, expiresIn);
    if (payload.grantId) await this.grants.prolong(this.realm, payload.grantId, ttl);
    if (!rotated) return;

    if (!isSuccessor(rotated)) await this.lines.begin(rotated, payload, ttl);
    const grace = graceOfRequest();
    atLast(context, async () => {
      await this.rotate(rotated, token, grace);
      Object.assign(context.body as object, { refresh_token: token });
    });
  }

  /** The grant goes first, or else the retry of a revocation would not find the way to it. */
  override async destroy(id: string): Promise<void> {
    await this.endGrantOf(id);
    await super.destroy(id);
  }

  private async rotate(token: string, successor: string, grace: number): Promise<void> {
    const gone = await this.lines.advance(token, successor, grace);
    if (!gone) return this.refuseReuse(token);
    noteSpent({
      tidy: () =>
        Promise.all([
          this.records.expire(this.realm, token, GRACE),
          ...gone.map((one) => this.records.takeByDigest(this.realm, one)),
        ]),
    });
  }
}

/** Only at a refresh: to introspection, a spent token is spent. */
function graceOfRequest(): number {
  if (!isRefresh()) return 0;
  return hookStateOf(Provider.ctx!).application?.refreshRotation === 'lenient' ? GRACE : 0;
}

function isRefresh(): boolean {
  return Provider.ctx !== undefined && parameter(Provider.ctx, 'grant_type') === 'refresh_token';
}
