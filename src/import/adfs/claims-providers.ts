import { AD_AUTHORITY, WINDOWS_TYPES } from '../../claims/adfs/claim-types.js';
import { typeOf } from '../../claims/adfs/outline.js';
import { parseRules } from '../../claims/adfs/parse.js';
import { constantOf, type Rule, RuleFault, type Test } from '../../claims/adfs/syntax.js';
import { LOGOUT, samlEndpointsOf, SIGN_IN } from './endpoints.js';
import type { Exported } from './read/exported.js';
import { noteMetadataUrl, signsWithSha1 } from './relying-parties.js';
import type { Names, TrustDraft } from './trust-draft.js';

const NAME_FORMATS = new Map([
  ['emailAddress', 'email'],
  ['persistent', 'persistent'],
  ['transient', 'transient'],
  ['unspecified', 'unspecified'],
]);

export const isActiveDirectory = (trust: Exported): boolean =>
  trust.texts('Identifier').includes(AD_AUTHORITY);

/** The default rules differ between versions. All of them only pass on what Windows says. */
export function areDefaultRules(text: string): boolean {
  try {
    const rules = parseRules(text);
    const passed = rules.flatMap(({ conditions }) => conditions.map(typeOf));
    return rules.every(onlyPassesOn) && WINDOWS_TYPES.every((type) => passed.includes(type));
  } catch (error) {
    if (error instanceof RuleFault) return false;
    throw error;
  }
}

function onlyPassesOn({ action, product, conditions: [condition, another] }: Rule): boolean {
  if (action !== 'issue' || product.kind !== 'copy' || !condition || another) return false;
  return condition.tests.every(isOfTypeOrAuthority);
}

function isOfTypeOrAuthority(test: Test): boolean {
  if (test.isNegated) return false;
  if (test.field === 'type') return 'equals' in test;
  const issuer = constantOf('equals' in test ? test.equals : test.matches.source);
  return test.field === 'issuer' && Boolean(issuer?.includes(' AUTHORITY'));
}

export function draftClaimsProvider(trust: Exported, names: Names): TrustDraft {
  const draft = names.draftFor('claims provider', trust);
  const [entityId] = trust.texts('Identifier');
  if (!entityId) throw new Error('it has no Identifier; export all its properties');
  const profile = trust.choice('ProtocolProfile', 'SAML', 'WSFederation');
  const endpoints = profile === 'WSFederation' ? [] : samlEndpointsOf(draft, trust);
  const redirectFor = (protocol: string): string | undefined =>
    endpoints.find((one) => one.protocol === protocol && one.binding === 'Redirect')?.location;
  const wsFedUrl =
    profile === 'SAML' ? undefined : trust.texts('WSFedEndpoint').find((one) => draft.accepts(one));
  const samlUrl = redirectFor(SIGN_IN);
  const isWsFed = Boolean(wsFedUrl && !samlUrl);
  const certificates = trust.certificates('TokenSigningCertificates').join('');
  const domains = trust.texts('OrganizationalAccountSuffix');
  const format = trust.text('RequiredNameIdFormat')?.split(':').at(-1) ?? '';
  draft.peers.push({
    id: draft.stem,
    protocol: isWsFed ? 'wsfed' : 'saml',
    name: trust.text('Name'),
    entityId,
    signInUrl: samlUrl ?? wsFedUrl,
    certificates: certificates ? [draft.addFile('-signing.pem', certificates)] : undefined,
    ...(!isWsFed && {
      logoutUrl: redirectFor(LOGOUT),
      signRequests: trust.flag('SignedSamlRequestsRequired'),
      nameIdFormat: NAME_FORMATS.get(format),
      sendScoping: false,
    }),
    replyPath: '/adfs/ls/',
    domains: domains.length > 0 ? domains : undefined,
    subjectClaim: trust.text('AnchorClaimType'),
  });
  if (trust.flag('Enabled') === false) {
    draft.settings.enabled = false;
    draft.remark('it is disabled, as it was in AD FS');
  }
  const rules = trust.text('AcceptanceTransformRules');
  if (rules) draft.addRules('rules', rules);
  else draft.settings.claims = [];
  if (signsWithSha1(trust)) {
    draft.settings.allowLegacy = true;
    draft.remark(
      'its SHA-1 signatures are taken, as before; once it uses SHA-256, remove allowLegacy',
    );
  }
  if (domains.length > 0)
    draft.remark("domains also bounds its users' addresses; list every domain that they have");
  noteMetadataUrl(draft, trust);
  return draft;
}
