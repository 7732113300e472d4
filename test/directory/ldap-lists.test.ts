import { beforeAll, describe, expect, it } from 'vitest';
import { startBroker } from '../support/broker.ts';
import { faultsOf } from '../support/load-realm.ts';
import { clientOf, service } from '../support/sts.ts';
import { startMockLdap } from './mock-ldap.ts';

const BASE = 'dc=acme,dc=example';
const [TIME_LIMIT, SIZE_LIMIT, NO_SUCH_OBJECT] = [3, 4, 32];
const dnOf = (name) => `cn=${name},${BASE}`;
const groups = (...names) => names.map((name) => ({ dn: dnOf(name) }));
const alice = (more) => ({ entries: [{ dn: dnOf('alice'), uid: 'alice', ...more }] });
const [ADMITTED, BARRED, FAILED] = ['ok', 'access_denied', 'credentials_unchecked'];

const realmWith = (url, settings) => ({
  directories: [
    {
      type: 'ldap',
      urls: [url],
      bindDn: dnOf('broker'),
      bindPassword: 'secret',
      baseDn: BASE,
      claims: { role: 'title' },
      groups: settings,
    },
  ],
  applications: [service('api', { allow: '!("barred" in claims.group + claims.role)' })],
});

let broker, script;

beforeAll(async () => {
  const url = await startMockLdap((search) =>
    search.attributes.includes('uid') ? script.user : script.rest(search),
  );
  broker = await startBroker({
    realms: {
      plain: realmWith(url, {}),
      nested: realmWith(url, { nested: true }),
      searched: realmWith(url, { from: 'search' }),
      lenient: realmWith(url, { from: 'search', ignoreUnreadable: true }),
    },
  });
});

async function outcomeIn(realm, rest, user = alice()) {
  script = { user, rest };
  return (await clientOf(broker, realm).send('/jwt?appliesTo=urn:test:api')).outcome;
}

describe('a search for groups, under a rule that bars one', () => {
  const staff = { entries: groups('staff') };
  const barred = { entries: groups('barred'), cookie: 0 };
  const child = `ldap://child.acme.example/DC=child,${BASE}`;
  const partitions = ['DC=DomainDnsZones', 'DC=ForestDnsZones', 'CN=Configuration'].map(
    (name) => `ldap://acme.example/${name},${BASE}`,
  );

  it.each([
    ['an empty page with a cookie, and then that group', [{ cookie: 1 }, barred], BARRED],
    ['an empty page in the middle', [{ ...staff, cookie: 1 }, { cookie: 2 }, barred], BARRED],
    ['an empty last page', [{ ...staff, cookie: 1 }, { cookie: 0 }], ADMITTED],
    ['no paging at all', [staff], ADMITTED],
    ['paging that breaks off', [{ ...staff, cookie: 1 }, staff], FAILED],
    ['pages without end', [{ cookie: 1 }, { cookie: 1 }], FAILED],
    ["the server's size limit", [{ ...staff, status: SIZE_LIMIT }], FAILED],
    ["the server's time limit", [{ ...staff, status: TIME_LIMIT }], FAILED],
    ['a referral to another domain', [{ ...staff, referrals: [child] }], FAILED],
    ["Active Directory's usual referrals", [{ ...staff, referrals: partitions }], ADMITTED],
  ])('given %s', async (_what, pages, outcome) => {
    expect(await outcomeIn('searched', ({ cookie = 0 }) => pages[cookie])).toBe(outcome);
  });

  it('passes over a referral with ignoreUnreadable, but not over a limit', async () => {
    expect(await outcomeIn('lenient', () => ({ referrals: [child] }))).toBe(ADMITTED);
    expect(await outcomeIn('lenient', () => ({ status: SIZE_LIMIT }))).toBe(FAILED);
  });
});

describe.each([
  ['memberOf', dnOf],
  ['title', String],
])('%s, sent in ranges', (name, valueOf) => {
  const part = (range, value) => alice({ [`${name};range=${range}`]: valueOf(value) });
  const first = alice({ [name]: [], [`${name};range=0-0`]: valueOf('staff') });

  it.each([
    ['with the barred value last', [part('1-1', 'sales'), part('2-*', 'barred')], BARRED],
    ['without it', [part('1-*', 'sales')], ADMITTED],
    ['with a gap', [part('2-*', 'sales')], FAILED],
    ['with no last part', [part('1-1', 'sales'), alice()], FAILED],
  ])('%s', async (_what, parts, outcome) => {
    const next = ({ attributes }) => parts[/range=(\d+)-\*/.exec(attributes[0])[1] - 1];
    expect(await outcomeIn('plain', next, first)).toBe(outcome);
  });
});

describe('nested groups', () => {
  const member = alice({ memberOf: dnOf('g0') });

  it('are followed to any depth', async () => {
    const parent = ({ base }) => {
      const level = Number(/^cn=g(\d+)/.exec(base)?.[1]);
      return { entries: [{ dn: base, memberOf: dnOf(level < 40 ? `g${level + 1}` : 'barred') }] };
    };
    expect(await outcomeIn('nested', parent, member)).toBe(BARRED);
  });

  it.each([{}, { status: NO_SUCH_OBJECT }])('fail where one is hidden by %j', async (answer) => {
    expect(await outcomeIn('nested', () => answer, member)).toBe(FAILED);
  });
});

it("takes no user from a search that the server's limit cut to one entry", async () => {
  expect(await outcomeIn('plain', undefined, { ...alice(), status: SIZE_LIMIT })).toBe(FAILED);
});

it('refuses ignoreUnreadable where it has no effect', async () => {
  const acme = realmWith('ldap://127.0.0.1', { ignoreUnreadable: true });
  expect(JSON.stringify(await faultsOf({ acme }))).toContain('has no effect');
});
