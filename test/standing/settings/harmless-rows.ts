import { ALICE, BOB } from '../../support/broker.ts';
import { OF_CREDENTIAL, replyUrlOf } from './routes.ts';
import { alice, ca, everyApplication, ldap, partner, row } from './row.ts';
import { pki } from './users.ts';

/** These must end nothing. */
export const HARMLESS_ROWS = [
  row('', 'changes names, looks and limits', {
    change: {
      name: 'Acme',
      color: '#000000',
      limits: { failuresPerUser: 5 },
      users: { bob: BOB },
      applications: {
        wiki: { name: 'Wiki', tokenType: 'saml1.1' },
        crm: { sign: 'assertion' },
        portal: { name: 'Portal' },
        more: { protocol: 'wstrust', entityId: 'urn:test:more' },
      },
    },
  }),
  row('', 'widens rules, lifetimes and lists', {
    before: everyApplication({ allow: '"Admin" in claims.role', minimumMethod: 'password' }),
    change: [
      everyApplication({ allow: null, minimumMethod: null, tokenLifetime: '2h' }),
      {
        sessions: { idle: '2h', lifetime: '1d' },
        ...alice({ claims: { role: [...ALICE.claims.role, 'Owner'] } }),
        applications: {
          portal: { offlineLifetime: '60d', replyUrls: [replyUrlOf('more'), replyUrlOf('portal')] },
        },
      },
    ],
    gains: 'Owner',
  }),
  row('', 'shortens lifetimes that are not over yet', {
    change: {
      sessions: { idle: '10m', lifetime: '10m' },
      ...everyApplication({ tokenLifetime: '10m' }),
    },
  }),
  row('', 'gives a user a further certificate', {
    user: 'pinned',
    change: () =>
      alice({ certificates: [pki().spare, pki().alice].map((one) => one.certificateFile) }),
    only: OF_CREDENTIAL,
  }),
  row('', 'trusts a further CA', {
    user: 'certificate',
    change: () => ca({ certificates: [pki().other, pki().root].map((one) => one.certificateFile) }),
  }),
  row('', 'trusts a further Kerberos realm', {
    user: 'kerberos',
    change: { kerberos: { realms: ['ELSEWHERE.TEST', 'EXAMPLE.TEST'], username: 'claims.user' } },
  }),
  row('', 'adds a filter that the user passes', {
    user: 'ldap',
    change: ldap({ filter: '(title=Admin)' }),
  }),
  row('', "rotates an IdP's certificate", {
    user: 'saml',
    change: () => partner({ certificates: [pki().spare.certificateFile] }),
  }),
  row('', "widens an IdP's lists, and gives it a new secret", {
    user: 'oidc',
    before: partner({ domains: ['partner.example'], hostedDomains: ['partner.example'] }),
    change: partner({
      clientSecret: 'new',
      domains: ['partner.example', 'other.example'],
      hostedDomains: null,
      claims: ['email', 'role', 'surname'],
    }),
  }),
  row('', 'admits a further organization', {
    user: 'oauth2',
    change: partner({ organizations: ['globex', 'acme'] }),
  }),
];
