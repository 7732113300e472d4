import { decodeJwt } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { ALICE, startBroker } from '../support/broker.ts';
import { faultsOf } from '../support/load-realm.ts';
import { basic, service } from '../support/sts.ts';
import { startMockLdap } from './mock-ldap.ts';

const BASE = 'dc=acme,dc=example';
const BUSY = 51;
const dnOf = (name) => `cn=${name},${BASE}`;
const numbered = (count, from = 0) => Array.from({ length: count }, (_none, at) => `v${from + at}`);
const asking = (query) =>
  `c:[Value == "alice"] => issue(store = "People", types = ("found"), query = "${query}", param = c.Value);`;
const ldap = (url, more) => ({
  type: 'ldap',
  urls: [url],
  bindDn: dnOf('broker'),
  bindPassword: 'secret',
  baseDn: BASE,
  ...more,
});
const ruled = (directory) => ({
  users: [ALICE],
  directories: [{ store: 'People', ...directory }],
  applications: [service('api', { claims: undefined, rules: 'a.rules' })],
});

let broker, answer;

beforeAll(async () => {
  const url = await startMockLdap((search) => answer(search));
  broker = await startBroker({
    realms: {
      store: ruled(ldap(url, { signIn: false })),
      many: {
        directories: [ldap(url, { groups: { from: 'search', nested: true } })],
        applications: [service('api', { claims: ['group'] })],
      },
    },
    files: { 'store/a.rules': asking('uid={0};TITLE') },
  });
});

async function ask(realm, name, script) {
  answer = script;
  const url = `${broker.realm(realm)}/sts/token/jwt?appliesTo=urn:test:api`;
  const response = await fetch(url, { headers: { authorization: basic(name) } });
  return response.ok ? decodeJwt(/eyJ[\w.-]+/.exec(await response.text())[0]) : response.json();
}

describe('an LDAP store', () => {
  it('gives every range of a long attribute', async () => {
    const { found } = await ask('store', 'alice', ({ attributes: [wanted] }) => {
      const range = wanted.endsWith('=1500-*')
        ? { 'title;range=1500-*': numbered(100, 1500) }
        : { 'title;range=0-1499': numbered(1500) };
      return { entries: [{ dn: dnOf('alice'), ...range }] };
    });
    expect(found).toEqual(numbered(1600));
  });

  it.each([
    ['an outage', { status: BUSY }, 'credentials_unchecked'],
    ['a referral', { referrals: [`ldap://other.example/${BASE}`] }, 'credentials_unchecked'],
    [
      'too many entries',
      { entries: numbered(2001).map((name) => ({ dn: dnOf(name) })) },
      'claim_rule_failed',
    ],
  ])('refuses the sign-in for %s', async (_name, reply, code) => {
    expect((await ask('store', 'alice', () => reply)).code).toBe(code);
  });

  it('signs none of its entries in, with "signIn: false"', async () => {
    const carol = () => ({ entries: [{ dn: dnOf('carol'), uid: 'carol' }] });
    expect((await ask('store', 'carol', carol)).code).toBe('credentials_invalid');
  });
});

it('asks for the parents of 1,600 groups a hundred at a time', async () => {
  let searches = 0;
  const { groups } = await ask('many', 'carol', ({ attributes }) => {
    if (attributes.includes('uid')) return { entries: [{ dn: dnOf('carol'), uid: 'carol' }] };
    return { entries: searches++ === 0 ? numbered(1600).map((one) => ({ dn: dnOf(one) })) : [] };
  });
  expect(groups).toHaveLength(1600);
  expect(searches % 17).toBe(0);
});

it("follows a domain's 1,600 groups by their back links, with no search for them", async () => {
  const objectSid = '\x01\x01\0\0\0\0\0\x05\x01\0\0\0';
  const carol = { dn: dnOf('carol'), uid: 'carol', objectSid, primaryGroupID: '513' };
  const direct = numbered(1600).map((one) => ({ dn: dnOf(one), memberOf: dnOf('parent') }));
  let searches = 0;
  const { groups } = await ask('many', 'carol', ({ attributes }) => {
    if (attributes.includes('uid')) return { entries: [{ ...carol, memberOf: dnOf('v0') }] };
    return { entries: attributes.includes('memberOf') && searches++ % 2 === 0 ? direct : [] };
  });
  expect([groups.length, groups.at(-1)]).toEqual([1601, 'parent']);
});

describe('a realm does not load', () => {
  const preset = { preset: 'active-directory' };

  it.each([
    ['uid={0};userPassword', {}, 'is a secret'],
    [';UNICODEPWD;{0}', preset, 'is a secret'],
    [';ms-Mcs-AdmPwd;{0}', preset, 'is a secret'],
    ['uid={0};pager', { totpAttribute: 'Pager' }, 'is a secret'],
    ['(&(uid={0})(pager=A*));mail', { totpAttribute: 'pager' }, 'is a secret'],
    ['{0}=a;mail', {}, 'params only in its values'],
    ['(uid={0};mail', {}, 'the filter must be like'],
    [';mail;{0}', {}, 'needs a filter'],
    ['uid={0};tokenGroups', {}, 'tokenGroups needs'],
    [';tokenGroups(other);{0}', preset, 'is not known'],
    ['uid={0};mail', { baseDn: '' }, 'only a global catalog'],
    ['uid={0};mail', { signIn: false, filter: '(a=b)' }, 'has no effect'],
    ['uid={0};mail', { signIn: false, store: undefined }, 'with no use'],
    ['uid={0};mail', { ...preset, claims: { key: 'unicodePwd' } }, 'a secret into tokens'],
  ])('for the query %s to %j', async (query, settings, fault) => {
    const acme = ruled(ldap('ldap://127.0.0.1:1', settings));
    expect(String(await faultsOf({ acme }, { 'acme/a.rules': asking(query) }))).toContain(fault);
  });
});
