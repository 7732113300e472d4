import type { KoaContextWithOIDC } from 'oidc-provider';
import { nameOnWire } from '../../../claims/rule-set.js';
import type { Peers } from '../../../peers/peers.js';
import type { Realm } from '../../../realms/realm.js';
import type { Application } from '../../../realms/schema/application.js';

type Middleware = (context: KoaContextWithOIDC, next: () => Promise<void>) => Promise<void>;

const declaredNames = new WeakMap<readonly Application[], string[]>();

/** Corrects the provider's discovery document, and adds the claims that the applications' rules declare. */
export function announceClaims(realm: Realm, peers: Peers): Middleware {
  return async (context, next) => {
    await next();
    if (context.oidc?.route !== 'discovery' || context.status !== 200) return;
    const document = context.body as Record<string, unknown> & { claims_supported: string[] };
    document.claims_parameter_supported = true;
    // The provider offers this wherever it may encrypt ID tokens.
    delete document.request_object_encryption_alg_values_supported;
    delete document.request_object_encryption_enc_values_supported;
    try {
      const declared = declaredBy(await peers.applications.listed(realm));
      document.claims_supported = [...new Set([...document.claims_supported, ...declared])];
    } catch (error) {
      context.oidc.provider.emit('server_error', context, error);
    }
  };
}

function declaredBy(applications: readonly Application[]): string[] {
  const known = declaredNames.get(applications);
  if (known) return known;
  const all = applications
    .filter(({ protocol }) => protocol === 'oidc')
    .flatMap(({ claims }) => claims.declared.map((claim) => nameOnWire(claim, 'oidc')));
  const names = [...new Set(all.includes('email') ? [...all, 'email_verified'] : all)];
  declaredNames.set(applications, names);
  return names;
}
