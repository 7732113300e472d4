import Provider, { type Adapter, type AdapterPayload } from 'oidc-provider';
import type { Realm } from '../../../realms/realm.js';
import { readAdfsResources } from './apis/adfs-resources.js';
import { UserTokenStorage } from './apis/user-token-storage.js';
import { clientMetadata, findClient, GRANT_TYPES } from './clients.js';
import { DeviceCodeStorage } from './device/device-codes.js';
import { applyDpopSetting, UsedProofs } from './dpop.js';
import { Forgetful } from './forgetful.js';
import type { Grants } from './grants.js';
import { hookStateOf } from './hook-state.js';
import { parameter } from './parameters.js';
import { PushedRequestStorage } from './requests/pushed-requests.js';
import { keysForRequestObject } from './requests/request-objects.js';
import { dropDeclinedScopes } from './scopes.js';
import type { Services } from './services.js';
import { RefreshTokenStorage, TokenStorage } from './token-storage.js';

/**
 * Asked at each request. The provider remembers the clients that it has validated by a digest of
 * their metadata, so a change to an application counts at once.
 */
class ClientStorage extends Forgetful {
  constructor(
    private readonly realm: Realm,
    private readonly services: Services,
  ) {
    super();
  }

  override async find(id: string): Promise<AdapterPayload | undefined> {
    const { peers, clientKeys } = this.services;
    const [application, context] = [await findClient(peers, this.realm, id), Provider.ctx];
    if (context) hookStateOf(context).application = application;
    if (!application?.enabled) return undefined;
    if (!context) return clientMetadata(application);
    applyDpopSetting(context, application);
    if (this.realm.addresses) readAdfsResources(context, application);
    const keys = await keysForRequestObject(context, this.realm, application, clientKeys);
    return clientMetadata(application, keys);
  }
}

const REDEEMING = ['authorization_code', 'refresh_token', GRANT_TYPES.device_code];

class GrantStorage extends Forgetful {
  constructor(
    private readonly realm: Realm,
    private readonly grants: Grants,
  ) {
    super();
  }

  override async find(id: string): Promise<AdapterPayload | undefined> {
    const context = Provider.ctx;
    const grantType = context && parameter(context, 'grant_type');
    const isRedeemed = REDEEMING.includes(grantType ?? '');
    const grant = await this.grants.open(this.realm, id, isRedeemed);
    if (context)
      Object.assign(hookStateOf(context), {
        release: grant?.release,
        apis: grant?.apis,
        named: grant?.named,
      });
    if (context && grant && grantType === 'refresh_token') dropDeclinedScopes(context, grant);
    return grant?.payload;
  }

  override destroy(id: string): Promise<void> {
    return this.grants.revoke(this.realm, id);
  }
}

export function storageFor(realm: Realm, services: Services): (model: string) => Adapter {
  const { grants, store } = services;
  return (model) => {
    if (model === 'Session' || model === 'Interaction') return new Forgetful();
    if (model === 'Client') return new ClientStorage(realm, services);
    if (model === 'Grant') return new GrantStorage(realm, grants);
    if (model === 'AccessToken') return new UserTokenStorage(realm, services);
    if (model === 'RefreshToken') return new RefreshTokenStorage(realm, grants, store);
    if (model === 'PushedAuthorizationRequest') return new PushedRequestStorage(realm, store);
    if (model === 'DeviceCode') return new DeviceCodeStorage(realm, services);
    if (model === 'ReplayDetection') return new UsedProofs(realm, store);
    return new TokenStorage(realm, grants, store, model);
  };
}
