import type { X509Certificate } from 'node:crypto';
import { HASH_COST_BOUNDS, isAffordable } from '../base/text/hash-cost.js';
import { formatInstant } from '../base/text/time.js';
import { shortName } from '../claims/names.js';
import { hasSamplePasswords } from '../directory/password-hashes.js';
import { expiryOf, NOTICE } from '../keys/expiry.js';
import type { Describable } from '../metadata/description.js';
import { lastsUntil } from '../metadata/entity.js';
import type { Peer } from '../peers/peer.js';
import type { Remark } from '../realms/locate.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import { accepts } from '../sts/outgoing-gate.js';
import type { TokenSettings } from '../sts/token-fields.js';
import { passkeyRisks } from './passkey-warnings.js';
import { backtrackingPatterns } from './pattern-warnings.js';

const ADDRESSES = ['email', 'upn'];
const PRIVILEGES = ['role', 'group'];
/** `claims.group` or `claims["group"]`, and nothing more. */
const BARE_CLAIM = /^\s*claims(\.\w+|\[[^\]]+\])\s*$/;

type Settings = Peer & Partial<Omit<Describable, 'id'> & TokenSettings>;

/** Risks in a realm that loads. Only its files are read: no metadata URL is fetched. */
export function warningsOf(realm: Realm, now = Date.now()): Remark[] {
  const under = (list: string, index: number, id: string, remarks: Remark[]): Remark[] =>
    remarks.map(({ path, message }) => ({
      path: [list, index, ...path],
      message: `${id} ${message}`,
    }));
  const remarks = [
    ...samplePasswords(realm),
    ...costlyHashes(realm),
    ...passkeyRisks(realm),
    ...demandsBeyondUsers(realm),
    ...sharedDomains(realm),
    ...backtrackingPatterns(realm),
    ...realm.applications.flatMap((application, index) =>
      under('applications', index, application.id, [
        ...peerRisks(application, now),
        ...missingAttributes(application),
      ]),
    ),
    ...realm.trustedIdps.flatMap((idp, index) =>
      under('trustedIdps', index, idp.id, [
        ...peerRisks(idp, now),
        ...unfilteredPrivileges(idp),
        ...unboundedNames(realm, idp),
      ]),
    ),
  ];
  return remarks.map(({ path, message }) => ({ path, message: realm.redact(message) }));
}

function* samplePasswords(realm: Realm): Generator<Remark> {
  if (!hasSamplePasswords(realm)) return;
  const message = 'users have sample passwords, so the realm is served on loopback only';
  yield { path: ['users'], message: `${message}; make new ones with \`crossrealm hash-password\`` };
}

/** The admin API takes none such. A file may have them, for files of release 0.1 must load. */
function* costlyHashes({ users }: Realm): Generator<Remark> {
  const costly = [...users.values()].find(({ password }) => password && !isAffordable(password));
  if (!costly) return;
  const risk = `the hash of ${costly.username} costs too much to check, and any stranger can have it checked`;
  yield { path: ['users'], message: `${risk}; use ${HASH_COST_BOUNDS}` };
}

function* demandsBeyondUsers({
  mfaRules,
  applications,
  account,
  directories,
}: Realm): Generator<Remark> {
  const hasNoWay = !account.oneTimeCodes && !account.passkeys;
  const hasUsersWithout = directories.some((one) => one.type !== 'ldap' || !one.totpAttribute);
  const index = applications.findIndex((one) => one.mfaRules);
  if (!hasNoWay || !hasUsersWithout || (!mfaRules && index < 0)) return;
  yield {
    path: mfaRules ? ['mfaRules'] : ['applications', index, 'mfaRules'],
    message:
      'rules can demand a second factor, and users cannot set one up; add "account: { oneTimeCodes: true }"',
  };
}

function* sharedDomains({ trustedIdps }: Realm): Generator<Remark> {
  const owners = new Map<string, string>();
  for (const [index, { id, enabled, domains = [] }] of trustedIdps.entries()) {
    for (const domain of enabled ? new Set(domains) : []) {
      const owner = owners.get(domain);
      const message = `${id} shares the domain ${domain} with ${owner}; either may assert its addresses, and its users must choose`;
      if (owner) yield { path: ['trustedIdps', index, 'domains'], message };
      else owners.set(domain, id);
    }
  }
}

function* peerRisks(peer: Settings, now: number): Generator<Remark> {
  if (peer.allowLegacy) {
    const message = 'may use SHA-1 and other weak algorithms; remove allowLegacy once it can';
    yield { path: ['allowLegacy'], message };
  }
  const validUntil = peer.entity ? lastsUntil(peer.entity, peer.role) : Infinity;
  if (validUntil - now <= NOTICE) {
    const when = `${validUntil <= now ? 'expired' : 'expires'} at ${formatInstant(validUntil)}`;
    const message = `has metadata that ${when}; get a new file`;
    yield { path: ['metadata'], message };
  }
  for (const [setting, certificates = []] of Object.entries(certificatesOf(peer))) {
    for (const expiresAt of new Set(certificates.map(expiryOf))) {
      if (expiresAt - now > NOTICE) continue;
      const when = `${expiresAt < now ? 'expired' : 'expires'} at ${formatInstant(expiresAt)}`;
      yield { path: [setting], message: `has a certificate that ${when}; ask for its successor` };
    }
  }
}

/** By the setting that names them. */
function certificatesOf(peer: Settings): Record<string, readonly X509Certificate[] | undefined> {
  const { certificates, metadataCertificates, encryptionCertificate, entity } = peer;
  return {
    certificates,
    metadataCertificates,
    encryptionCertificate: encryptionCertificate && [encryptionCertificate].flat(),
    metadata: entity?.roles
      .filter(({ kind }) => kind === peer.role)
      .flatMap((role) => [
        ...(certificates ? [] : role.signingCertificates),
        ...(encryptionCertificate ? [] : role.encryptionCertificates),
      ]),
  };
}

function* missingAttributes({ protocol, claims }: Application): Generator<Remark> {
  if (protocol !== 'saml' || claims.declared.length > 0) return;
  const risk = 'gets no attributes, and toolkits such as python3-saml refuse a token without any';
  yield { path: [], message: `${risk}; release one, as in claims: [email]` };
}

function* unfilteredPrivileges({ claims, federation }: TrustedIdp): Generator<Remark> {
  // With identity federation, the local account's claims count instead.
  if (federation === 'identity') return;
  for (const [index, { name, expression }] of claims.declared.entries()) {
    if (!PRIVILEGES.includes(name) || (expression && !BARE_CLAIM.test(expression))) continue;
    const remedy = `filter them, as in value: 'claims.${name}.filter(one, one in ["User"])'`;
    yield { path: ['claims', index], message: `may give its users any ${name}; ${remedy}` };
  }
}

function* unboundedNames({ applications }: Realm, idp: TrustedIdp): Generator<Remark> {
  if (idp.domains) return;
  if (idp.federation === 'identity') {
    const subjectClaims = [idp.subjectClaim ?? []].flat().map(shortName);
    const isByAddress = ADDRESSES.some(
      (name) => idp.username?.reads(name) || subjectClaims.includes(name),
    );
    const message = 'may sign in as the local user with any address; set its domains';
    if (isByAddress) yield { path: ['federation'], message };
    return;
  }
  const isTaken = (claim = ''): boolean =>
    ADDRESSES.includes(claim) && idp.claims.declared.some(({ name }) => name === claim);
  const exposed = applications.find((one) => isTaken(one.subject) && accepts(one, idp.id));
  if (!exposed) return;
  const message = `may assert any ${exposed.subject}, which is the subject at ${exposed.id}; set its domains`;
  yield { path: [], message };
}
