import { Refusal } from '../../../../base/errors/refusal.js';
import { kerberosSetting } from '../../../../credentials/kerberos/settings.js';
import { publishedAddress } from '../../../../realms/published-addresses.js';
import type { Realm } from '../../../../realms/realm.js';
import type { TrustVersion } from '../../../../sts/token-response.js';

export type SoapCredential =
  'password' | 'digest' | 'certificate' | 'boundToken' | 'bearerToken' | 'ticket';

/** The policy in the WSDL and the checks on a request are both made from this. */
export interface Endpoint {
  /** Below `sts/trust/`. */
  readonly path: string;
  readonly version: TrustVersion;
  readonly credential: SoapCredential;
  /** What protects a message: TLS, or its own signature and encryption. */
  readonly binding: 'transport' | 'asymmetric';
}

const inBothVersions = (name: string, credential: SoapCredential): Endpoint[] => [
  { path: `13/${name}`, version: '1.3', credential, binding: 'transport' },
  { path: `2005/${name}`, version: '2005', credential, binding: 'transport' },
];

const ENDPOINTS: readonly Endpoint[] = [
  ...inBothVersions('usernamemixed', 'password'),
  ...inBothVersions('certificatemixed', 'certificate'),
  ...inBothVersions('issuedtokenmixed', 'boundToken'),
  ...inBothVersions('issuedtokenmixedbearer', 'bearerToken'),
  // The policy language of 2005 has no words for a digest, or for a recipient with two keys.
  { path: '13/usernamedigestmixed', version: '1.3', credential: 'digest', binding: 'transport' },
  { path: '13/certificate', version: '1.3', credential: 'certificate', binding: 'asymmetric' },
];

const WITH_WINDOWS = [...ENDPOINTS, ...inBothVersions('windowstransport', 'ticket')];

export function endpointsOf(realm: Realm): readonly Endpoint[] {
  return realm.addresses && kerberosSetting.in(realm) ? WITH_WINDOWS : ENDPOINTS;
}

/** AD FS ignores case, and its clients are set up with `UsernameMixed` and the like. */
export function endpointAt(realm: Realm, path: string): Endpoint {
  const endpoint = endpointsOf(realm).find((one) => one.path === path.toLowerCase());
  if (!endpoint) throw new Refusal('not_found', 'no such WS-Trust endpoint');
  return endpoint;
}

export const addressOf = (realm: Realm, { path }: Endpoint): string =>
  `${publishedAddress(realm, 'trust')}/${path}`;

export const demandsSignature = ({ credential }: Endpoint): boolean =>
  credential === 'certificate' || credential === 'boundToken';
