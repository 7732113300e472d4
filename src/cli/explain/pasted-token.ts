import type { KeyObject } from 'node:crypto';
import { Refusal } from '../../base/errors/refusal.js';
import { Audit, type LogFacts } from '../../base/log/audit.js';
import { note } from '../../base/log/trail.js';
import type { DataFiles } from '../../base/store/data-files.js';
import { systemClock } from '../../base/time/clock.js';
import { type Document, parseXml } from '../../base/xml/parse.js';
import { readKeyFile } from '../../keys/key-file.js';
import { keysInUse } from '../../keys/key-timeline.js';
import type { Describable } from '../../metadata/description.js';
import { Descriptions } from '../../metadata/descriptions.js';
import { RemoteDocuments } from '../../metadata/remote-documents.js';
import type { OidcIdp } from '../../protocols/oidc/settings.js';
import { checkAuthorizedParty } from '../../protocols/oidc/trusted-idp/adapter.js';
import { checkOrganization, issuersOf } from '../../protocols/oidc/trusted-idp/issuers.js';
import { OpenIdProviders } from '../../protocols/oidc/trusted-idp/openid-providers.js';
import type { Realm } from '../../realms/realm.js';
import type { TrustedIdp } from '../../realms/schema/trusted-idp.js';
import type { TokenCheck } from '../../sign-in/dry-run.js';
import { checkEncrypted, verifyToken } from '../../sts/incoming-gate.js';
import { statementIn } from '../../sts/statement.js';
import { checkToken } from '../../sts/token-checks.js';
import { addressFor, nameAt } from '../../trusted-idps/addresses.js';
import { inFiles } from '../file-lookups.js';
import { carriedBy, checkOutcome, readUnproved } from '../inspect/inspect-token.js';
import { unwrap } from '../inspect/unwrap.js';

export const UNCHECKED_OF_A_TOKEN = [
  'whether the token answers a pending login of this browser, and whether it was used before',
  'the destination of a SAML response, and claims that come from a userinfo endpoint',
];

type Signer = TrustedIdp & { readonly requireEncryption: boolean };

const isOidc = (idp: TrustedIdp): idp is OidcIdp => idp.protocol === 'oidc';
const hasMetadata = (idp: TrustedIdp): idp is Signer & Describable => 'role' in idp;

/** Standard output is for the report. */
class Complaints extends Audit {
  override warn(event: string, { detail }: LogFacts): void {
    console.error(`warning: ${event}: ${JSON.stringify(detail)}`);
  }
}

/** The incoming gate's signature check and rules, without the steps that need a store. */
export async function checkPastedToken(
  realm: Realm,
  bytes: Buffer,
  data: DataFiles,
  { idp: named, at = Date.now() }: { idp?: string; at?: number },
): ReturnType<TokenCheck> {
  const { text, isJwt } = unwrap(bytes);
  const envelope = isJwt ? text : parseXml(text);
  checkOutcome(envelope);
  const message = carriedBy(envelope);
  // A dry run leaves no file behind.
  const copies = { read: data.read.bind(data), write: async (): Promise<void> => {} };
  const documents = new RemoteDocuments(copies, new Complaints(), systemClock);
  const [descriptions, providers] = [new Descriptions(documents), new OpenIdProviders(documents)];
  const keys = await decryptionKeys(realm, data);
  const id = named ?? (await issuingIdp(realm, descriptions, message, keys));
  const idp = await inFiles.peers.enabledIdp(realm, id);
  if (!isOidc(idp) && !hasMetadata(idp))
    throw new Refusal('issuer_mismatch', `the trusted IdP ${id} signs no tokens`);

  const trust = isOidc(idp)
    ? providers.trust(realm, idp, await providers.server(realm, idp))
    : descriptions.trust(realm, idp);
  const { token, wasEncrypted } = await verifyToken(message, trust, keys);
  note('received', 'step.signedBy', { idp: id }, { issuer: token.issuer });
  const expected = {
    issuers: isOidc(idp) ? issuersOf(idp) : [(await descriptions.describe(realm, idp)).entityId],
    audience: isOidc(idp) ? idp.clientId : nameAt(realm, idp),
    recipient: addressFor(realm, idp, 'callback'),
    requestId: token.confirmations.find(({ isBearer }) => isBearer)?.inResponseTo,
    clockSkew: idp.clockSkew,
    strictConfirmation: idp.protocol === 'saml',
    requireEncryption: idp.requireEncryption,
  };
  checkEncrypted(wasEncrypted, expected);
  checkToken(token, expected, at);
  if (isOidc(idp)) {
    checkOrganization(idp, token);
    checkAuthorizedParty(token, idp.clientId);
  }
  return { idp: id, statement: statementIn(token) };
}

async function decryptionKeys(realm: Realm, data: DataFiles): Promise<KeyObject[]> {
  // Most tokens are not encrypted, and whoever asks may not be allowed to read the keys.
  const file = await readKeyFile(data, realm).catch(() => undefined);
  return keysInUse(realm, 'encryption', file, Date.now()).map(({ privateKey }) => privateKey);
}

/** The issuer is unproved here. It only picks the keys that the token is then checked with. */
async function issuingIdp(
  realm: Realm,
  descriptions: Descriptions,
  message: Document | string,
  keys: readonly KeyObject[],
): Promise<string> {
  const remedy = "the token is encrypted; give --data the folder with the realm's keys";
  const { issuer } = await readUnproved(message, keys, remedy);
  const namesOf = async (idp: TrustedIdp): Promise<string[]> => {
    if (isOidc(idp)) return issuersOf(idp);
    return hasMetadata(idp)
      ? [idp.entityId ?? (await descriptions.describe(realm, idp)).entityId]
      : [];
  };
  const all = realm.trustedIdps;
  const names = await Promise.all(all.map((idp) => namesOf(idp).catch((): string[] => [])));
  const [idp, ...others] = all.filter((_idp, index) => names[index]?.includes(issuer));
  if (!idp) throw new Refusal('idp_unknown', `no trusted IdP is known to be ${issuer}`);
  if (others.length === 0) return idp.id;
  const ids = [idp, ...others].map((one) => one.id).join(', ');
  throw new Refusal('idp_unknown', `${issuer} is each of ${ids}; pick one with --idp`);
}
