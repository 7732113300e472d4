import { endsAll, NEEDS_MFA, partner, row } from './row.ts';
import { PARTNER_TENANT } from './users.ts';

const IDENTITY = { federation: 'identity', username: 'claims.account' };
const CAROL = 'carol@partner.example';

export const IDP_ROWS = [
  endsAll('trustedIdps.id', 'removes a trusted IdP', 'oidc', partner(null)),
  endsAll('trustedIdps.enabled', 'disables a trusted IdP', 'oidc', partner({ enabled: false })),
  endsAll('trustedIdps.issuer', "gives an IdP's id to another issuer", 'oidc', ({ trustedIdps }) =>
    partner({ issuer: `${trustedIdps.partner.issuer}/another` }),
  ),
  endsAll(
    'trustedIdps.entityId',
    "gives an IdP's id to another entity",
    'saml',
    partner({ entityId: 'urn:test:another' }),
  ),
  endsAll(
    'trustedIdps.protocol',
    "changes an IdP's protocol",
    'saml',
    partner({ protocol: 'wsfed' }),
  ),
  endsAll(
    'trustedIdps.profileUrl',
    'reads profiles from another server',
    'oauth2',
    ({ trustedIdps }) =>
      partner({ profileUrl: trustedIdps.partner.profileUrl.replace('127.0.0.1', 'localhost') }),
  ),
  endsAll(
    'trustedIdps.subjectClaim',
    'tells its users apart by another claim',
    'oidc',
    partner({ subjectClaim: 'email' }),
  ),
  endsAll('trustedIdps.federation', 'makes its users local ones', 'oidc', partner(IDENTITY)),
  endsAll(
    'trustedIdps.username',
    'maps its user to another account',
    'oidc',
    partner({ username: '"shop"' }),
    partner(IDENTITY),
  ),
  endsAll(
    'trustedIdps.hostedDomains',
    'admits another hosted domain',
    'oidc',
    partner({ hostedDomains: ['other.example'] }),
    partner({ hostedDomains: ['partner.example'] }),
  ),
  endsAll(
    'trustedIdps.hostedDomains',
    'begins to admit by hosted domain',
    'oidc',
    partner({ hostedDomains: ['other.example'] }),
  ),
  endsAll(
    'trustedIdps.tenants',
    'admits another tenant',
    'oidc',
    partner({ tenants: [PARTNER_TENANT.replaceAll('1', '2')] }),
    partner({ tenants: [PARTNER_TENANT] }),
  ),
  endsAll(
    'trustedIdps.organizations',
    'admits another organization',
    'oauth2',
    partner({ organizations: ['globex'] }),
  ),
  endsAll(
    'trustedIdps.method',
    'thinks less of its sign-ins',
    'oauth2',
    partner({ method: 'password' }),
    { ...NEEDS_MFA, ...partner({ method: 'mfa' }) },
  ),
  endsAll(
    'trustedIdps.methods',
    'forgets its name for a method',
    'oidc',
    partner({ methods: null }),
    { ...NEEDS_MFA, ...partner({ methods: { mfa: 'gold' } }) },
  ),
  endsAll(
    'trustedIdps.methodClaim',
    'stops reading methods from a claim',
    'oidc',
    partner({ methodClaim: null }),
    { ...NEEDS_MFA, ...partner({ methods: { mfa: 'silver' }, methodClaim: 'also' }) },
  ),
  endsAll(
    'trustedIdps.claims.required',
    'requires a claim of it',
    'oidc',
    partner({ claims: ['email', { name: 'surname', required: true }] }),
  ),
  ...Object.entries({
    'claims.name': ['Admin', { claims: ['email'] }],
    'claims.value': [
      'Admin',
      { claims: [{ name: 'role', value: 'claims.role.filter(one, one != "Admin")' }] },
    ],
    domains: [CAROL, { domains: ['other.example'] }],
    requireVerifiedEmail: [CAROL, { requireVerifiedEmail: true }],
  }).map(([setting, [loses, change]]) =>
    row(`trustedIdps.${setting}`, `narrows an IdP's ${setting}`, {
      user: 'oidc',
      change: partner(change),
      loses,
    }),
  ),
  endsAll(
    'trustedIdps.emailVerifiedClaim',
    'heeds a mark that was not kept',
    'oidc',
    partner({ emailVerifiedClaim: 'checked' }),
  ),
];
