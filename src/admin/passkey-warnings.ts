import { PASSKEY } from '../claims/methods.js';
import { canHavePasskeys } from '../credentials/passkey/ceremonies.js';
import type { Remark } from '../realms/locate.js';
import type { Realm } from '../realms/realm.js';

export function* passkeyRisks(realm: Realm): Generator<Remark> {
  const { account, methods, url, applications } = realm;
  if (!account.passkeys) return;
  const path = ['account', 'passkeys'];
  if (!canHavePasskeys(realm)) {
    const remedy = 'serve the realm by https under a host name, or at localhost';
    yield { path, message: `browsers give ${url} no passkeys, so none are offered; ${remedy}` };
  }
  if (methods.hasGivenLevel(PASSKEY)) return;
  for (const method of new Set(applications.flatMap(({ minimumMethod }) => minimumMethod ?? []))) {
    if (method === PASSKEY || methods.levelOf(method) !== methods.levelOf(PASSKEY)) continue;
    const remedy = `raise the level of ${method}, or give passkey its level under "methods"`;
    yield {
      path,
      message: `a passkey is as strong as ${method}, and so meets that minimumMethod; ${remedy}`,
    };
  }
}
