import { Attribute, Change } from 'ldapts';
import { decodeJwt } from 'jose';
import * as oidc from 'openid-client';
import { beforeAll, describe, expect, it } from 'vitest';
import { MS } from '../sts/rules/types.ts';
import { oidcApplication, wsFedApplication } from '../support/applications.ts';
import { startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { curlBrowser } from '../support/curl.ts';
import { visit } from '../support/outcomes.ts';
import { basic, service } from '../support/sts.ts';
import { textOf } from '../support/xmlsec.ts';
import { describeMoveFromAdfs } from './from-adfs.ts';
import {
  dnOf,
  DOMAIN_DN,
  passwordOf,
  SAMBA_START,
  startSamba,
  unicodePwd,
  userAttributes,
} from './samba.ts';

const CHOSEN = 'Quite-another-1';
const ACCOUNT = `c:[Type == "${MS}windowsaccountname"]`;
const asking = (types, query, param = 'c.Value') =>
  `${ACCOUNT} => issue(store = "Active Directory", types = (${types.map((type) => `"${type}"`)}), query = "${query}", param = ${param});`;
const RULES = [
  'c:[Type =~ "sid$|accountname$"] => issue(claim = c);',
  asking(['post', 'id', 'guid'], '; MAIL,objectSID,objectguid;{0}'),
  asking(
    ['plain', 'short', 'long', 'full', 'sids'],
    ';tokenGroups,tokenGroups(domainQualifiedName),tokenGroups(longDomainQualifiedName),tokenGroups(fullDomainQualifiedName),tokenGroups(SID);{0}',
  ),
  asking(['colleague'], 'sAMAccountName=bob;mail;{0}'),
  asking(['foreign'], ';mail;{0}', '"OTHER\\alice"'),
  asking(['wild'], 'sAMAccountName={0};mail', '"*"'),
].join('\n');

const portal = oidcApplication({ grants: ['authorization_code', 'refresh_token'] });
const wiki = wsFedApplication();
let broker, samba;

beforeAll(async () => {
  samba = await startSamba();
  const realm = (settings = {}, more = {}) => ({
    directories: [{ ...samba.directory, claims: { winId: 'objectSid' }, ...settings }],
    applications: [
      portal.settings,
      wiki.settings,
      service('api', { claims: ['email', 'upn', 'group', 'winId'] }),
      service('barring', { allow: '!("Domain Users" in claims.group)' }),
      ...('preset' in settings ? [] : [service('ruled', { claims: undefined, rules: 'a.rules' })]),
    ],
    ...more,
  });
  const realms = {
    acme: realm(),
    forest: realm({ urls: [samba.globalCatalog], baseDn: '' }),
    branch: realm({ baseDn: `OU=People,${DOMAIN_DN}` }),
    searched: realm({ groups: { from: 'search' } }),
    lists: realm({ groups: { distribution: true } }),
    plain: realm({ preset: undefined, usernameAttribute: 'sAMAccountName' }),
    lapsed: realm({ bindDn: dnOf('expired'), bindPassword: passwordOf('expired') }),
    coded: realm({ totpAttribute: 'description' }, { requireTotp: true }),
    inside: realm({}, { kerberos: samba.kerberos, networks: { intranet: ['127.0.0.0/8'] } }),
    roaming: {
      users: [{ username: 'bob' }],
      kerberos: samba.kerberos,
      networks: { intranet: ['10.0.0.0/8'] },
      trustedIdps: [
        {
          id: 'partner',
          protocol: 'oauth2',
          authorizationUrl: 'https://partner.example/in',
          tokenUrl: 'https://partner.example/token',
          profileUrl: 'https://partner.example/me',
          clientId: 'a',
          clientSecret: 'b',
        },
      ],
      applications: [wiki.settings],
    },
    outside: realm({}, { kerberos: samba.kerberos, networks: { intranet: ['10.0.0.0/8'] } }),
  };
  const files = Object.fromEntries(Object.keys(realms).map((id) => [`${id}/a.rules`, RULES]));
  broker = await startBroker({ ownProcess: true, env: samba.brokerEnvironment, realms, files });
}, SAMBA_START);

/** The claims of a token, or the refusal with what the log says of it. */
async function ask(realm, name, password = passwordOf(name), application = 'api') {
  const url = `${broker.realm(realm)}/sts/token/jwt?appliesTo=urn:test:${application}`;
  const response = await fetch(url, { headers: { authorization: basic(name, password) } });
  if (response.ok) return decodeJwt(/eyJ[\w.-]+/.exec(await response.text())[0]);
  const { code, reference } = await response.json();
  return { code, detail: (await broker.logged({ reference, code })).detail };
}

const asAlice = (realm, name, application) => ask(realm, name, passwordOf('alice'), application);
const hire = (name, more) =>
  samba.asAdmin((ldap) => ldap.add(dnOf(name), attributesOf(name, more)));
const attribute = (type, value) => new Attribute({ type, values: [value].flat() });
const attributesOf = (name, more) =>
  Object.entries(userAttributes(name, more)).map(([type, value]) => attribute(type, value));
const set = (name, type, value) =>
  samba.asAdmin((ldap) =>
    ldap.modify(
      dnOf(name),
      new Change({ operation: 'replace', modification: attribute(type, value) }),
    ),
  );

async function signIn(realm, name, password = passwordOf(name), browser = new Browser()) {
  return browser.signIn(await visit(portal, broker.realm(realm), {}, browser), name, password);
}

describe('a user of a domain', () => {
  const GROUPS = ['Domain Users', 'Employees', 'Printers', 'Staff', 'Users', 'Wiki Users'];

  it.each(['acme', 'forest', 'branch', 'searched'])(
    'has her nested and primary groups, and no distribution group: %s',
    async (realm) => {
      const token = await ask(realm, 'alice');
      expect(token).toMatchObject({ sub: 'alice', upn: 'a.angstrom@corp.example.test' });
      expect(token.winId).toMatch(/^S-1-5-21(-\d+){4}$/);
      expect(token.groups.toSorted()).toEqual(GROUPS);
    },
  );

  it('has distribution groups where the file asks for them', async () => {
    const { groups } = await ask('lists', 'alice');
    expect(groups.toSorted()).toEqual([...GROUPS, 'Newsletter'].toSorted());
  });

  it('keeps base64 and direct groups without the preset', async () => {
    const { winId, groups } = await ask('plain', 'alice');
    expect(winId).toMatch(/^AQUA/);
    expect(groups.toSorted()).toEqual(['Domain Users', 'Newsletter', 'Printers', 'Staff']);
  });

  it.each(['acme', 'plain'])('is barred by her primary group: %s', async (realm) => {
    expect((await asAlice(realm, 'alice', 'barring')).code).toBe('access_denied');
  });

  it.each([
    ['acme', 'acme\\ALICE'],
    ['forest', 'ACME\\alice'],
    ['acme', 'a.angstrom@corp.example.test'],
    ['acme', 'alice@ad.example.test'],
    ['plain', 'alice@AD.example.test'],
    ['acme', 'alice@example.test'],
  ])('is found in %s as %s', async (realm, typed) => {
    expect((await asAlice(realm, typed)).sub).toBe('alice');
  });

  it('cannot sign in once bindDn has expired, and the log says so', async () => {
    const detail = expect.stringContaining('bindPassword: the account has expired');
    expect(await ask('lapsed', 'alice')).toEqual({ code: 'credentials_unchecked', detail });
  });

  it.each(['OTHER\\alice', 'alice@other.example.test'])('is not found as %s', async (typed) => {
    expect((await asAlice('acme', typed)).code).toBe('credentials_invalid');
  });

  it.each([
    ['disabled', 'is disabled'],
    ['expired', 'data 701'],
    ['locked', 'data 775'],
  ])('is not told that she is %s, though the log is', async (name, cause) => {
    const detail = expect.stringContaining(cause);
    expect(await ask('acme', name)).toEqual({ code: 'credentials_invalid', detail });
  });

  it.each(['acme', 'forest'])(
    "has Windows's claims, and rules ask the store: %s",
    async (realm) => {
      const token = await asAlice(realm, 'alice', 'ruled');
      const names = ['Domain Users', 'Employees', 'Staff', 'Wiki Users'];
      const inOrder = (claim) => token[claim].toSorted();
      expect(token).toMatchObject({
        winaccountname: 'ACME\\alice',
        post: 'alice@example.test',
        colleague: 'bob@example.test',
        primarysid: token.id,
        primarygroupsid: token.id.replace(/\d+$/, '513'),
      });
      expect(Buffer.from(token.guid, 'base64')).toHaveLength(16);
      expect(inOrder('plain')).toEqual(names);
      expect(inOrder('short')).toEqual(names.map((name) => `ACME\\${name}`));
      expect(inOrder('long')).toEqual(names.map((name) => `ad.example.test\\${name}`));
      expect(token.full).toEqual(token.long);
      expect([token.sids.length, token.groupsid.length]).toEqual([names.length, GROUPS.length]);
      expect(token.groupsid).toEqual(
        expect.arrayContaining([...token.sids, token.primarygroupsid]),
      );
      expect([token.foreign, token.wild]).toEqual([undefined, undefined]);
    },
  );
});

describe('access that a domain user has been given', () => {
  async function grantOf(name) {
    await hire(name);
    const [realm, browser] = [broker.realm('acme'), new Browser()];
    const { tokens } = await portal.accept(realm, await signIn('acme', name, undefined, browser));
    const client = await portal.client(realm);
    return async () => [
      await oidc.refreshTokenGrant(client, tokens.refresh_token).then(
        () => true,
        () => false,
      ),
      (await visit(portal, realm, {}, browser)).params?.code !== undefined,
    ];
  }

  it.each([
    ['reset', 'unicodePwd', unicodePwd(CHOSEN)],
    ['forced', 'pwdLastSet', '0'],
    ['lapsed', 'accountExpires', '130000000000000000'],
  ])('ends when she is %s', async (name, type, value) => {
    const works = await grantOf(name);
    await set(name, type, value);
    expect(await works()).toEqual([false, false]);
  });

  it('does not pass to another who gets her name', async () => {
    const works = await grantOf('heir');
    await samba.asAdmin((ldap) => ldap.del(dnOf('heir')));
    await hire('heir');
    expect(await works()).toEqual([false, false]);
  });

  it('outlasts a lock-out', async () => {
    const works = await grantOf('victim');
    for (let guess = 0; guess < 10; guess++)
      await samba.as('victim', () => {}, 'wrong').catch(String);
    await expect(samba.as('victim', () => {})).rejects.toThrow('data 775');
    expect(await works()).toEqual([true, true]);
  });
});

it('lets no guesses lock an account, in any realm and under any name', async () => {
  await hire('target');
  const names = ['target', 'target@example.test', 'target@ad.example.test'];
  const guesses = names.flatMap((name) => Array.from({ length: 5 }, () => name));
  const answers = await Promise.all(guesses.map((name) => ask('acme', name, 'wrong')));
  expect(answers.filter(({ code }) => code === 'credentials_invalid')).toHaveLength(8);
  for (const realm of ['branch', 'lists', 'searched']) await ask(realm, 'target', 'wrong');
  expect(await samba.as('target', () => 'open')).toBe('open');
  expect((await ask('branch', 'target')).sub).toBe('target');
});

describe('a password that has expired', () => {
  async function formFor(name, realm = 'acme') {
    const browser = new Browser();
    const page = await signIn(realm, name, undefined, browser);
    expect([page.title, page.code]).toEqual(['Change your password', 'password_expired']);
    return (newPassword, more) =>
      browser.submit(page, {
        username: name,
        password: passwordOf(name),
        newPassword,
        newPasswordAgain: newPassword,
        ...more,
      });
  }

  it('is told apart only from the right password, and is no guess', async () => {
    expect((await signIn('acme', 'stale', 'wrong')).code).toBe('credentials_invalid');
    for (let time = 0; time < 11; time++)
      expect((await ask('acme', 'stale')).code).toBe('password_expired');
  });

  it('is not changed without the preset', async () => {
    const page = await signIn('plain', 'stale');
    expect([page.title, page.code]).toEqual(['Sign in', 'password_unchangeable']);
  });

  it.each([
    ['a wrong old one', CHOSEN, { password: 'wrong' }, 'is not correct'],
    ['a typing mistake', CHOSEN, { newPasswordAgain: 'other' }, 'are not the same'],
    ['a short one', 'Ab-1', {}, 'too short'],
    ['a simple one', 'onlysmallletters', {}, 'too simple. Mix'],
    ['the same one', passwordOf('stale'), {}, 'used that password before'],
  ])('stays, for %s', async (_name, chosen, more, said) => {
    const page = await (await formFor('stale'))(chosen, more);
    expect([page.title, page.text]).toEqual([
      'Change your password',
      expect.stringContaining(said),
    ]);
  });

  it.each(['stale', 'mustchange'])('is changed, and %s is signed in', async (name) => {
    const [send, inOtherTab] = [await formFor(name), await formFor(name)];
    for (const reply of [await send(CHOSEN), await inOtherTab(CHOSEN)])
      expect((await portal.accept(broker.realm('acme'), reply)).subject).toBe(name);
    expect(await samba.as(name, () => 'open', CHOSEN)).toBe('open');
    await broker.logged({ event: 'password_changed', subject: name });
  });

  it('is followed by her second factor', async () => {
    await hire('careful', { description: 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ', pwdLastSet: '0' });
    const page = await (await formFor('careful', 'coded'))(CHOSEN);
    expect(page.$('input[autocomplete=one-time-code]')).toHaveLength(1);
  });
});

describe("a domain's Kerberos ticket", () => {
  const open = async (realm) =>
    curlBrowser(['--negotiate', '-u', ':'], samba.logOn('bob')).open(
      await wiki.start(broker.realm(realm)),
    );

  it('signs a user in from the intranet', async () => {
    const { token } = await open('inside');
    expect(textOf(token, 'NameID')).toBe('bob');
    expect(textOf(token, 'AuthnContextClassRef')).toMatch(/:Kerberos$/);
  });

  it('is no choice outside, where it is the only local way in', async () => {
    const { url } = await new Browser().open(await wiki.start(broker.realm('roaming')));
    expect(url).toContain('https://partner.example/in');
  });

  it('is not asked for from outside, on the page or at the STS', async () => {
    const page = await new Browser().open(await wiki.start(broker.realm('outside')));
    expect([page.status, page.headers.get('www-authenticate')]).toEqual([200, null]);
    expect(page.html).not.toContain('/kerberos');
    const { headers } = await fetch(`${broker.realm('outside')}/sts/token/jwt`);
    expect(headers.get('www-authenticate')).toMatch(/^Basic /);
  });
});

describeMoveFromAdfs(() => samba);
