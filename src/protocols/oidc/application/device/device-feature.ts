import type { KoaContextWithOIDC } from 'oidc-provider';
import { redirect } from '../../../../base/http/answer.js';
import type { Realm } from '../../../../realms/realm.js';
import { GRANT_TYPES } from '../clients.js';
import { hookStateOf } from '../hook-state.js';

/** Some of Microsoft's libraries look here, beside the token endpoint, whatever discovery says. */
export const DEVICE_ENDPOINT = '/devicecode';

export const DEVICE_FEATURE = { enabled: true, deviceInfo: () => ({}) };

const PROVIDERS_PAGES = /^\/device(\/|$)/i;

/** The provider's own pages for the user need a session of its own, so they lead to ours. */
export function correctDeviceAnswers({ url }: Realm) {
  return async (context: KoaContextWithOIDC, next: () => Promise<void>): Promise<void> => {
    if (PROVIDERS_PAGES.test(context.path)) {
      hookStateOf(context).answer = redirect(`${url}/device`);
      return;
    }
    await next();
    if (context.oidc?.route !== 'device_authorization' || context.status !== 400) return;
    // RFC 6749, 5.2. The provider says `invalid_request`.
    if (context.oidc.client?.grantTypeAllowed(GRANT_TYPES.device_code) === false)
      Object.assign(context.body as object, { error: 'unauthorized_client' });
  };
}
