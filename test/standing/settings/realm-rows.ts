import { hashSync } from '@node-rs/argon2';
import { groupDn, SUFFIX } from '../../interop/slapd.ts';
import { revocationList } from '../../support/pki.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { OF_SESSION, routes } from './routes.ts';
import { alice, ca, endsAll, everyApplication, ldap, NEEDS_MFA, row } from './row.ts';
import { pki } from './users.ts';

const ON_SESSION = OF_SESSION.filter((name) => !/offline|assertion|REST|SOAP/.test(name));

export const REALM_ROWS = [
  row('sessions.lifetime', 'shortens sessions', {
    change: { sessions: { lifetime: '20s' } },
    wait: 20_000,
    ends: ON_SESSION,
  }),
  row('sessions.idle', 'shortens the idle time', {
    change: { sessions: { idle: '20s' } },
    wait: 20_000,
    only: routes(/wsfed|saml|oidc|offline|REST/),
    ends: routes(/wsfed|saml|oidc/),
  }),
  row('entityId', 'renames the realm', {
    change: { entityId: 'urn:test:renamed' },
    ends: routes(/REST|SOAP|assertion|[TL] bearer/),
  }),
  row('keys.signing.key keys.signing.certificate', 'replaces the signing key outright', {
    change: () => {
      const { keyFile: key, certificateFile: certificate } = pki().spare;
      return { keys: { signing: { key, certificate } } };
    },
    ends: routes(/REST|SOAP|assertion|[TL] bearer/),
  }),
  endsAll(
    'methods.level',
    'raises the level of the method that applications need',
    'password',
    { methods: { kerberos: { level: 2 } } },
    { ...everyApplication({ minimumMethod: 'kerberos' }), methods: { kerberos: { level: 1 } } },
  ),
  endsAll(
    'methods.names',
    'takes a name from a method',
    'oidc',
    { methods: null },
    { ...NEEDS_MFA, methods: { mfa: { names: ['gold'] } } },
  ),
  endsAll('requireTotp', 'asks everyone for a code', 'password', {
    requireTotp: true,
    users: { shop: { requireTotp: false } },
  }),

  endsAll('account.passkeys', 'stops taking passkeys', 'passkey', { account: null }),

  endsAll('users.username', 'removes a user', 'password', alice(null)),
  endsAll('users.enabled', 'disables a user', 'password', alice({ enabled: false })),
  endsAll('users.enabled', 'disables a user, and enables her again', 'password', [
    alice({ enabled: false }),
    alice({ enabled: true }),
  ]),
  row('users.enabled', 'disables a delegate, and enables it again', {
    change: [false, true].map((enabled) => ({ users: { shop: { enabled } } })),
    only: routes(/REST|SOAP/),
    ends: routes(/renew/),
  }),
  endsAll('users.password', 'sets a new password', 'password', () =>
    alice({ password: hashSync('another', { memoryCost: 64, timeCost: 1 }) }),
  ),
  endsAll(
    'users.totpSecret',
    'sets a new secret for codes',
    'code',
    alice({ totpSecret: 'A'.repeat(32) }),
  ),
  endsAll(
    'users.sharedSecret',
    'sets a new shared secret',
    'password',
    alice({ sharedSecret: 'b'.repeat(16) }),
    alice({ sharedSecret: 'a'.repeat(16) }),
  ),
  endsAll(
    'users.requireTotp',
    'asks one user for a code',
    'password',
    alice({ requireTotp: true }),
  ),
  row('users.claims', 'takes a role from a user', {
    change: alice({ claims: { role: 'User' } }),
    loses: 'Admin',
  }),
  endsAll('users.certificates', "replaces a user's certificate", 'pinned', () =>
    alice({ certificates: [pki().spare.certificateFile] }),
  ),

  endsAll('', 'stops taking client certificates', 'certificate', ca(null)),
  endsAll('clientCertificates.certificates', 'trusts another CA', 'certificate', () =>
    ca({ certificates: [pki().other.certificateFile] }),
  ),
  endsAll(
    'clientCertificates.intermediates',
    'removes the issuing CA',
    'certificate',
    ca({ intermediates: null }),
  ),
  endsAll('clientCertificates.crls', "revokes the user's certificate", 'certificate', () => {
    const { root, issuing, alice: hers } = pki();
    const lists = { root: revocationList(root), issuing: revocationList(issuing, [hers]) };
    const folder = scratchFolder(lists);
    return ca({ crls: Object.keys(lists).map((name) => `${folder}/${name}`) });
  }),
  endsAll(
    'clientCertificates.username',
    'reads another user from it',
    'certificate',
    ca({ username: 'claims.ou' }),
  ),

  endsAll('', 'stops taking Kerberos', 'kerberos', { kerberos: null }),
  endsAll('kerberos.realms', 'trusts another Kerberos realm', 'kerberos', {
    kerberos: { realms: ['ELSEWHERE.TEST'] },
  }),
  endsAll('kerberos.servicePrincipals', 'takes tickets for another service', 'kerberos', {
    kerberos: { servicePrincipals: ['HTTP/wiki@EXAMPLE.TEST'] },
  }),
  endsAll('kerberos.username', 'reads another user from a ticket', 'kerberos', {
    kerberos: { username: '"shop"' },
  }),

  endsAll('directories.type', 'removes a directory', 'ldap', { directories: null }),
  endsAll(
    'directories.signIn',
    'leaves a directory to rules',
    'ldap',
    ldap({ signIn: false, store: 'People' }),
  ),
  endsAll('directories.filter', 'filters a user out', 'ldap', ldap({ filter: '(title=Owner)' })),
  endsAll(
    'directories.baseDn',
    'searches elsewhere',
    'ldap',
    ldap({ baseDn: `ou=groups,${SUFFIX}` }),
  ),
  endsAll(
    'directories.usernameAttribute',
    'names users by another attribute',
    'ldap',
    ldap({ usernameAttribute: 'sn' }),
  ),
  endsAll(
    'directories.totpAttribute',
    'reads secrets for codes elsewhere',
    'ldap and code',
    ldap({ totpAttribute: 'street' }),
    ldap({ totpAttribute: 'description' }),
  ),
  ...Object.entries({
    claims: ['Admin', { claims: { role: 'sn' } }],
    binaryAttributes: ['Admin', { binaryAttributes: ['title'] }],
    'groups.from': ['Crew', { groups: { from: 'memberOf' } }],
    'groups.baseDn': ['Crew', { groups: { baseDn: groupDn('Fleet') } }],
    'groups.nested': ['Fleet', { groups: { nested: false } }],
  }).map(([setting, [loses, change]]) =>
    row(`directories.${setting}`, `changes a directory's ${setting}`, {
      user: 'ldap',
      change: ldap(change),
      loses,
    }),
  ),
  row('directories.groups.as', 'names groups by their DN', {
    user: 'ldap',
    change: ldap({ groups: { as: 'dn' } }),
    gains: groupDn('Crew'),
  }),
];
