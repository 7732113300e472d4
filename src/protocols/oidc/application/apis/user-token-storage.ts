import Provider, { type AdapterPayload } from 'oidc-provider';
import type { Realm } from '../../../../realms/realm.js';
import type { Services } from '../services.js';
import { AccessTokenStorage } from '../token-storage.js';
import { AccessTokens, isJwtAccessToken } from './access-tokens.js';
import { isVerdict } from './endpoints.js';
import { notesOf } from './token-notes.js';

/** Users' access tokens, as each of the provider's endpoints is to see them. */
export class UserTokenStorage extends AccessTokenStorage {
  private readonly tokens: AccessTokens;

  constructor(realm: Realm, services: Services) {
    super(realm, services.grants, services.store);
    this.tokens = new AccessTokens(realm, services);
  }

  override async find(text: string): Promise<AdapterPayload | undefined> {
    const route = Provider.ctx?.oidc.route;
    // We answer for these ourselves, so that the grant is opened once.
    if (route === 'introspection') return undefined;
    if (route !== 'userinfo') return super.find(text);
    const record = await (isJwtAccessToken(text) ? this.findJwt(text) : super.find(text));
    return record?.aud ? forUserinfo(record) : record;
  }

  private async findJwt(jwt: string): Promise<AdapterPayload | undefined> {
    try {
      return (await this.tokens.find(jwt)).record;
    } catch (error) {
      if (isVerdict(error)) return undefined;
      throw error;
    }
  }
}

/** An API's token opens userinfo if it came with `openid`. The provider takes none that has an audience. */
function forUserinfo(record: AdapterPayload): AdapterPayload | undefined {
  const { userinfo: scope } = notesOf(record);
  return scope ? { ...record, aud: undefined, scope } : undefined;
}
