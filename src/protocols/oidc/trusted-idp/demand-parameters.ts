import type { Fields } from '../../../base/http/addresses.js';
import { toSeconds } from '../../../base/text/time.js';
import { methodAt, ownNames } from '../../../peers/method-names.js';
import type { Realm } from '../../../realms/realm.js';
import type { Demands } from '../../../sign-in/sign-in-request.js';
import type { OidcIdp } from '../settings.js';

const AUTH_TIME = JSON.stringify({ id_token: { auth_time: { essential: true } } });

/** An application's demands, as this provider takes them. */
export function demandParameters(realm: Realm, idp: OidcIdp, demands: Demands): Fields {
  const { passive, maxAge, methods } = demands;
  return {
    ...(methods && methodParameter(realm, idp, methods)),
    ...(maxAge !== undefined && { max_age: String(toSeconds(maxAge)) }),
    ...(maxAge !== undefined &&
      idp.requestAuthTime && { claims: idp.parameters.claims ?? AUTH_TIME }),
    ...(maxAge === 0 && { prompt: 'login' }),
    ...(passive && { prompt: 'none' }),
  };
}

function methodParameter(realm: Realm, idp: OidcIdp, methods: readonly string[]): Fields {
  if (idp.methodParameter === 'acr_values')
    return { acr_values: methods.map((one) => methodAt(realm, idp, one, 'acr')).join(' ') };
  // MS-OAPX 2.2.2.10: it takes one name, and only one of its own.
  const [method = ''] = methods;
  const [name] = ownNames(idp, method);
  return name ? { amr_values: name } : {};
}
