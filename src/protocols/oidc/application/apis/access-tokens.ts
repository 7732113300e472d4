import { decodeProtectedHeader, type ProtectedHeaderParameters } from 'jose';
import type { AdapterPayload } from 'oidc-provider';
import { Refusal } from '../../../../base/errors/refusal.js';
import { Records } from '../../../../base/store/records.js';
import { MINUTE, SECOND, toSeconds } from '../../../../base/text/time.js';
import type { Realm } from '../../../../realms/realm.js';
import { checkEnabled } from '../../../../sts/outgoing-gate.js';
import type { OidcApplication } from '../../settings.js';
import { findClient } from '../clients.js';
import type { OpenGrant } from '../grants.js';
import { holderOf } from '../holder.js';
import { accessTokenIssuerOf } from '../issuer.js';
import type { Services } from '../services.js';
import { mayCall } from '../todays-terms.js';
import { TokenStorage } from '../token-storage.js';
import { recordOf } from './token-notes.js';

/** A mark outlives its token, for a node whose clock is behind. */
const MARGIN = 5 * MINUTE;

/** An access token that the realm has issued. It may have ended since. */
export interface FoundToken {
  /** With the life that today's settings leave it. */
  readonly record: AdapterPayload;
  readonly isJwt: boolean;
}

/** Unproved. It only says where to look. */
export function headerOf(text: string): ProtectedHeaderParameters | undefined {
  try {
    return decodeProtectedHeader(text);
  } catch {
    return undefined;
  }
}

/** RFC 9068, 2.1 */
export const isJwtAccessToken = (text: string): boolean => headerOf(text)?.typ === 'at+jwt';

export function isApiOf({ introspects = [] }: OidcApplication, audience: unknown): boolean {
  return introspects.some((one) => one === audience);
}

const inactive = (why: string): Refusal => new Refusal('token_inactive', why);

/** The provider's access tokens, opaque or JWT, of a user or of a client, all judged alike. */
export class AccessTokens {
  private readonly stored: readonly TokenStorage[];
  /** Only clients' tokens about themselves. A user's ends with its grant. */
  private readonly revoked: Records<Pick<AdapterPayload, 'clientId'>>;

  constructor(
    private readonly realm: Realm,
    private readonly services: Services,
  ) {
    const { grants, store } = services;
    this.stored = ['AccessToken', 'ClientCredentials'].map(
      (model) => new TokenStorage(realm, grants, store, model),
    );
    this.revoked = new Records(store, {
      name: 'oidc-revoked-jwt',
      version: 1,
      payer: holderOf,
      isVital: true,
    });
  }

  async find(text: string): Promise<FoundToken> {
    const isJwt = isJwtAccessToken(text);
    const record = isJwt
      ? await this.services.grants.judgeToken(this.realm, await this.signed(text))
      : (await Promise.all(this.stored.map((storage) => storage.find(text)))).find(Boolean);
    if (record) return { record, isJwt };
    throw inactive(
      isJwt
        ? "its client has been removed, or the client's access has been ended"
        : 'no access token has this text: it has expired or ended, or is a token of another kind',
    );
  }

  /** Refuses a token that no longer stands. For a user's, gives the grant as it opens today. */
  async open({ record, isJwt }: FoundToken): Promise<OpenGrant | undefined> {
    const { clientId, grantId, aud, scope = '', exp = 0 } = record;
    const client = await findClient(this.services.peers, this.realm, clientId);
    if (!client) throw inactive(`its client ${clientId} has been removed`);
    checkEnabled(client);
    if (!mayCall(client, record))
      throw inactive(`${clientId} no longer has the API ${String(aud)} with the scopes "${scope}"`);
    if (exp <= toSeconds(Date.now()))
      throw inactive(`it has expired, or the settings of ${clientId} no longer allow such a token`);
    await this.services.apis.governor(this.realm, client, aud);
    if (!grantId) return isJwt ? this.checkNotRevoked(record) : undefined;
    const grant = await this.services.grants.open(this.realm, grantId, false);
    if (grant) return grant;
    throw inactive('its grant has been revoked or ended, or its user may no longer have it');
  }

  /** What a JWT says under our signature, whatever today's settings make of it. */
  async signed(jwt: string): Promise<AdapterPayload> {
    const { realm, services } = this;
    return recordOf(
      await services.incoming.admitAccessToken(realm, jwt, accessTokenIssuerOf(realm)),
    );
  }

  /** As with an opaque token, all that came of the same authorization ends too. */
  async revokeJwt({ grantId, clientId, jti = '', exp = 0 }: AdapterPayload): Promise<void> {
    if (grantId) await this.services.grants.revoke(this.realm, grantId);
    else await this.revoked.add(this.realm, jti, { clientId }, exp * SECOND - Date.now() + MARGIN);
  }

  private async checkNotRevoked({ jti = '', since = 0 }: AdapterPayload): Promise<undefined> {
    if (await this.revoked.get(this.realm, jti)) throw inactive('its client has revoked it');
    if (Number(since) < this.services.store.remembersSince)
      throw inactive('it is older than the store, so it may have been revoked');
  }
}
