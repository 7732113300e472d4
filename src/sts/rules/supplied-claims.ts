import { plainIp } from '../../base/http/addresses.js';
import { formatInstant } from '../../base/text/time.js';
import { MICROSOFT, MULTIPLE_AUTHN, newClaim, SUPPLIED } from '../../claims/adfs/claim-types.js';
import type { AdfsClaim } from '../../claims/adfs/syntax.js';
import { factorsOf, type Identity, OTP } from '../../claims/identity.js';
import { CERTIFICATE, KERBEROS, MFA, PASSWORD } from '../../claims/methods.js';
import type { Realm } from '../../realms/realm.js';
import type { Application } from '../../realms/schema/application.js';

/** Not absent, or a rule that bars all addresses but some would let the user pass. */
const NO_ADDRESS = '0.0.0.0';

const TRUST_ENDPOINTS = new Map([
  [PASSWORD, 'usernamemixed'],
  [KERBEROS, 'windowstransport'],
  [CERTIFICATE, 'certificatemixed'],
]);

export function isMultiFactorIn({ methods }: Realm, { authentication }: Identity): boolean {
  return methods.levelOf(authentication.method) >= methods.levelOf(MFA);
}

/** What AD FS itself would tell its rules of this sign-in and this request. */
export function suppliedClaims(
  realm: Realm,
  application: Application,
  identity: Identity,
): AdfsClaim[] {
  const { authentication, whereabouts: { address = NO_ADDRESS, userAgent, program } = {} } =
    identity;
  const factors = factorsOf(authentication);
  const [first = ''] = factors;
  const method = realm.methods.onWire({ method: first }, 'context');
  const isInside = address !== NO_ADDRESS && Boolean(realm.networks?.intranet.has(address));
  const values: Record<keyof typeof SUPPLIED, string | string[] | undefined> = {
    method,
    instant: formatInstant(authentication.time),
    methods: [
      method,
      ...(factors.includes(OTP) ? [`${MICROSOFT}ws/2012/12/authmethod/otp`] : []),
      ...(isMultiFactorIn(realm, identity) ? [MULTIPLE_AUTHN] : []),
    ],
    isInside: String(isInside),
    // AD FS knows the extranet by its proxy, whose name this is.
    proxy: isInside ? undefined : 'extranet',
    address: plainIp(address),
    forwardedAddress: plainIp(address),
    userAgent,
    program,
    path: pathsOf(application, identity, first),
    application: application.entityId ?? application.id,
    isRegisteredDevice: 'false',
  };
  return (Object.keys(values) as (keyof typeof SUPPLIED)[]).flatMap((name) =>
    [values[name] ?? []].flat().map((value) => newClaim({ type: SUPPLIED[name], value })),
  );
}

/** AD FS's paths for a request of this kind, whichever of ours it came to, so that no other path gets round a rule. */
function pathsOf({ protocol }: Application, { whereabouts }: Identity, factor: string): string[] {
  if (whereabouts?.isBrowser)
    return [(whereabouts.askedIn ?? protocol) === 'oidc' ? '/adfs/oauth2/authorize/' : '/adfs/ls/'];
  const endpoint = TRUST_ENDPOINTS.get(factor) ?? 'issuedtokenmixedsymmetricbasic256';
  return ['2005', '13'].map((version) => `/adfs/services/trust/${version}/${endpoint}`);
}
