import type { Settings } from '../draft.js';
import { carryRules } from './access.js';
import { type Context, carrySources } from './context.js';
import { applicationEndpoints, isConsumer, samlEndpointsOf } from './endpoints.js';
import type { Exported } from './read/exported.js';
import type { TrustDraft } from './trust-draft.js';

const SIGNED = new Map([
  ['AssertionOnly', 'assertion'],
  ['MessageOnly', 'response'],
  ['MessageAndAssertion', 'both'],
]);

/** One application for each protocol that the trust has an endpoint for. */
export function draftRelyingParty(trust: Exported, context: Context): TrustDraft {
  const draft = context.names.draftFor('relying party', trust);
  const [entityId, ...others] = trust.texts('Identifier');
  if (!entityId) throw new Error('it has no Identifier; export all its properties');
  if (trust.flag('Enabled') === false) {
    draft.settings.enabled = false;
    draft.remark('it is disabled, as it was in AD FS');
  }
  const profile = trust.choice('ProtocolProfile', 'SAML', 'WSFederation');
  const endpoints = profile === 'WSFederation' ? [] : samlEndpointsOf(draft, trust);
  const wsFedUrls = profile === 'SAML' ? [] : wsFedUrlsOf(draft, trust);
  const name = trust.text('Name');
  const tokenType = trust.flag('EnableJWT') ? 'jwt' : 'saml1.1';
  const saml = endpoints.some(isConsumer) && samlSettings(draft, trust);
  if (!saml && wsFedUrls.length === 0)
    draft.remark('it has no endpoint for browsers, so it gets tokens by WS-Trust only');

  const names = { entityId, identifiers: others.length > 0 ? others : undefined };
  const launch = context.offersLaunch && {
    idpInitiated: true,
    relayStateFromLink: context.passesRelayState || undefined,
  };
  const id = draft.stem;
  if (saml) {
    const addresses = applicationEndpoints(draft, entityId, endpoints);
    draft.peers.push({ id, protocol: 'saml', name, ...names, ...addresses, ...saml, ...launch });
  }
  if (wsFedUrls.length > 0)
    draft.peers.push({
      id: saml ? context.names.next(`${id}-wsfed`) : id,
      protocol: 'wsfed',
      name,
      ...names,
      replyUrls: wsFedUrls,
      tokenType,
      mfaName: 'microsoft',
      sts: true,
      ...launch,
    });
  else if (!saml) draft.peers.push({ id, protocol: 'wstrust', ...names, tokenType });
  carryTokenForm(draft, trust);
  carrySources(draft, trust, context);
  carryRules(draft, trust, context.knowsIntranet);
  noteMetadataUrl(draft, trust);
  return draft;
}

function wsFedUrlsOf(draft: TrustDraft, trust: Exported): string[] {
  const all = new Set([...trust.texts('WSFedEndpoint'), ...trust.texts('AdditionalWSFedEndpoint')]);
  return [...all].filter((address) => draft.accepts(address));
}

function samlSettings(draft: TrustDraft, trust: Exported): Settings {
  const certificates = trust.certificates('RequestSigningCertificate').join('');
  if (trust.flag('EncryptedNameIdRequired'))
    draft.miss('its NameID is not encrypted by itself; check that it takes a plain one');
  return {
    sign:
      SIGNED.get(trust.choice('SamlResponseSignature', ...SIGNED.keys()) ?? 'AssertionOnly') ??
      'both',
    certificates: certificates ? [draft.addFile('-signing.pem', certificates)] : undefined,
    requireSignedRequests: trust.flag('SignedSamlRequestsRequired') || undefined,
    mfaName: 'microsoft',
  };
}

function carryTokenForm(draft: TrustDraft, trust: Exported): void {
  const { settings } = draft;
  const [lifetime, skew] = [trust.count('TokenLifetime'), trust.count('NotBeforeSkew')];
  if (lifetime) settings.tokenLifetime = `${lifetime}m`;
  if (skew) settings.notBeforeSkew = `${skew}m`;
  if (signsWithSha1(trust)) {
    Object.assign(settings, { signatureHash: 'sha1', allowLegacy: true });
    draft.remark(
      'it gets SHA-1 signatures, as before; once it takes SHA-256, remove signatureHash',
    );
  }
  const [certificate] = trust.certificates('EncryptionCertificate');
  // The flag is on by default, and means nothing without a certificate.
  if (!certificate || trust.flag('EncryptClaims') === false) return;
  if (trust.flag('EnableJWT') && draft.peers.every(({ protocol }) => protocol !== 'saml')) {
    draft.remark(
      'its JWTs are not encrypted; if it wants that, set encrypt and encryptionCertificate',
    );
    return;
  }
  Object.assign(settings, {
    encrypt: true,
    encryptionCertificate: draft.addFile('-encryption.pem', certificate),
    cipher: 'aes256-cbc',
    allowLegacy: true,
  });
  draft.remark(
    'its tokens are encrypted with AES-CBC, as before, which needs allowLegacy; if it reads AES-GCM, remove cipher and allowLegacy',
  );
}

export const signsWithSha1 = (trust: Exported): boolean =>
  /sha1$/i.test(trust.text('SignatureAlgorithm')?.trim() ?? '');

export function noteMetadataUrl(draft: TrustDraft, trust: Exported): void {
  const address = trust.text('MetadataUrl')?.replace(/\/\/[^/]*@/, '//');
  if (address && trust.flag('AutoUpdateEnabled'))
    draft.remark(
      `AD FS kept it up to date from ${address}; to go on so, set metadata to that, in the place of its addresses and certificates`,
    );
}
