import { describe, expect, it } from 'vitest';
import { warningsOf } from '../../../src/admin/warnings.ts';
import { faultsOf, load } from '../../support/load-realm.ts';
import { DEMAND_MFA, DENY, INSIDE, M, MS, REQUEST, WS } from './types.ts';

const wiki = {
  id: 'wiki',
  protocol: 'wsfed',
  entityId: 'urn:wiki',
  replyUrls: ['https://wiki.example/'],
};
const idp = { id: 'up', protocol: 'oidc', issuer: 'https://up.example', clientId: 'a' };
const ldap = {
  type: 'ldap',
  urls: ['ldap://127.0.0.1:1'],
  bindDn: 'a',
  bindPassword: 'b',
  baseDn: 'dc=a',
  store: 'AD LDS',
};
const asking = (store, query) =>
  `c:[] => issue(store = "${store}", types = ("t"), query = "${query}", param = c.Value);`;
const faults = (text, realm) => faultsOf({ acme: realm }, { 'acme/a.rules': `\n${text}` });
const at = (name, more) => ({ applications: [{ ...wiki, [name]: 'a.rules' }], ...more });

describe('a realm does not load, and says at which line of its rules,', () => {
  it.each([
    [
      'for a fault in the language',
      '=> issue(Value = "a");',
      at('rules'),
      'a new claim needs a type',
    ],
    [
      'for a slip in the type that a deny looks for',
      `[Type == "${MS}groupsids"] => ${DENY}`,
      at('accessRules'),
      `did you mean ${MS}groupsid?`,
    ],
    [
      'for a slip in the deny itself',
      `=> ${DENY.replace('deny', 'denny')}`,
      at('accessRules'),
      'claims/deny?',
    ],
    [
      'for a type in other letters',
      `[Type == "${INSIDE.toUpperCase()}"] => ${DEMAND_MFA}`,
      at('mfaRules'),
      `did you mean ${INSIDE}?`,
    ],
    [
      'for a slip in a demand',
      `=> ${DEMAND_MFA.replace('multiple', 'multi')}`,
      { mfaRules: 'a.rules' },
      'multipleauthn?',
    ],
    [
      'for an SQL store',
      asking('HR', 'SELECT a FROM b WHERE c = {0}'),
      at('rules'),
      'the realm has no store HR; only LDAP stores',
    ],
    [
      'for Active Directory where there is none',
      asking('Active Directory', ';mail;{0}'),
      at('rules'),
      'add a directory with "preset: active-directory"',
    ],
    [
      'for an LDAP store that no directory is named',
      asking('Other', 'cn={0};mail'),
      at('rules', { directories: [ldap] }),
      'add an LDAP directory with "store: Other"',
    ],
    [
      'for a query that cannot work',
      asking('AD LDS', 'cn={0};mail,sn'),
      at('rules', { directories: [ldap] }),
      '2 attributes for 1 types',
    ],
    [
      'for a deny on a SID that no user can have',
      `[Type == "${MS}groupsid"] => ${DENY}`,
      at('accessRules'),
      'no user here has',
    ],
    [
      'for a deny outside with no networks',
      `[Type == "${REQUEST}x-ms-proxy"] => ${DENY}`,
      at('accessRules'),
      'networks: { intranet',
    ],
    [
      "for the realm's own demand with no networks",
      `[Type == "${INSIDE}"] => ${DEMAND_MFA}`,
      { mfaRules: 'a.rules' },
      'networks: { intranet',
    ],
    [
      'for a demand that rests on a device',
      `[Type == "${M}2012/01/devicecontext/claims/ostype"] => ${DEMAND_MFA}`,
      at('mfaRules'),
      'the broker never knows',
    ],
    [
      "for a store in a trusted IdP's rules",
      asking('AD LDS', 'cn={0};mail'),
      { trustedIdps: [{ ...idp, rules: 'a.rules' }], directories: [ldap] },
      'cannot ask AD LDS',
    ],
    [
      "for the network in a trusted IdP's rules",
      `NOT EXISTS([Type == "${INSIDE}"]) => issue(Type = "t");`,
      { trustedIdps: [{ ...idp, rules: 'a.rules' }] },
      'are not told',
    ],
  ])('%s', async (_, text, realm, fault) => {
    const [line, ...others] = await faults(text, realm);
    expect([line, others]).toEqual([expect.stringMatching(/^acme\/a\.rules:2: /), []]);
    expect(line).toContain(fault);
  });
});

it.each([
  [
    'claims beside rules',
    '',
    { applications: [{ ...wiki, rules: 'a.rules', claims: ['email'] }] },
    'has no effect beside rules',
  ],
  [
    'a subject beside a NameID',
    `=> issue(Type = "${WS}claims/nameidentifier", Value = "a");`,
    { applications: [{ ...wiki, rules: 'a.rules', subject: 'email' }] },
    'has no effect where rules',
  ],
  [
    "a JWT's own member",
    '=> issue(Type = "aud", Value = "a");',
    {
      applications: [
        { id: 'job', protocol: 'oidc', replyUrls: ['https://job.example/'], rules: 'a.rules' },
      ],
    },
    'keeps for itself',
  ],
  [
    'a network that is none',
    '',
    { networks: { intranet: ['10.0.0.0/33'] } },
    'must be an address, or a range',
  ],
])('a realm file is refused for %s', async (_, text, realm, fault) => {
  expect(await faults(text, realm)).toEqual([expect.stringContaining(fault)]);
});

it('a realm is warned where rules demand a factor that no user of its directory can set up', async () => {
  const warnings = async (more) => {
    const acme = at('mfaRules', { directories: [ldap], ...more });
    const [realm] = await load({ acme }, { 'acme/a.rules': `=> ${DEMAND_MFA}` });
    return warningsOf(realm).map(({ message }) => message);
  };
  expect(await warnings()).toEqual([expect.stringContaining('oneTimeCodes: true')]);
  expect(await warnings({ account: { oneTimeCodes: true } })).toEqual([]);
});
