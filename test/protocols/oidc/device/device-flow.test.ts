import { decodeJwt, importPKCS8, SignJWT } from 'jose';
import * as openid from 'openid-client';
import { beforeAll, describe, expect, it } from 'vitest';
import { Browser } from '../../../support/browser.ts';
import { passTime } from '../../../support/clock.ts';
import { withoutStore } from '../../../support/failing-store.ts';
import { newKeyPair } from '../../../support/key-pairs.ts';
import { refusalBehind } from '../../../support/outcomes.ts';
import { oidcIdp } from '../../../support/upstreams.ts';
import { allow, deny, DEVICE_GRANT, deviceClient, startDeviceStage } from './stage.ts';

const API = 'https://orders.example/';
const [ASKS, ALLOWED] = ['Allow this device?', 'You have allowed the device'];
const OFFLINE = { scope: 'openid offline_access' };
const key = newKeyPair({ type: 'P-256' });
let stage, alice, bob;

beforeAll(async () => {
  const applications = [
    deviceClient('tv', { name: 'Acme TV', apis: [{ audience: API, scopes: ['read', 'write'] }] }),
    deviceClient('asks', { consent: true, claimsByScope: true }),
    deviceClient('closed', { allow: 'false' }),
    deviceClient('online', { offlineAccess: 'never' }),
    deviceClient('prompted', { offlineAccess: 'prompted' }),
    deviceClient('bound', { dpop: 'required' }),
    deviceClient('signs', { clientSecret: 's', jwks: 'client.pem', requireSignedRequests: true }),
    { id: 'web', protocol: 'oidc', replyUrls: ['https://web.example/reply'] },
  ];
  const trustedIdps = [(await oidcIdp({ id: 'partner' })).settings];
  const files = { 'acme/client.pem': key.certificate };
  stage = await startDeviceStage({ applications, trustedIdps }, { files });
  [alice, bob] = [await stage.signedIn(), await stage.signedIn('bob')];
});

async function tokensFor(id?, more?, browser = alice) {
  const device = await stage.start(id, more);
  await stage.approve(browser, device);
  return device.poll();
}

const codeBehind = async (params) => (await refusalBehind(stage.nodes[0], { params })).code;

describe('a device that asks', () => {
  it('finds the endpoint by discovery', async () => {
    expect((await stage.as('tv')).serverMetadata()).toMatchObject({
      device_authorization_endpoint: `${stage.issuer}/devicecode`,
      grant_types_supported: expect.arrayContaining([DEVICE_GRANT]),
    });
  });

  it('gets a code, a short address and a pace', async () => {
    const device = await stage.start();
    expect(device).toMatchObject({
      user_code: expect.stringMatching(/^[B-Z]{4}-[B-Z]{4}$/),
      verification_uri: `${stage.realm}/device`,
      verification_uri_complete: `${stage.realm}/device?user_code=${device.user_code}`,
      expires_in: 600,
      interval: 5,
    });
  });

  it.each([
    ['unauthorized_client', 'web', {}],
    ['invalid_client', 'nobody', {}],
    ['invalid_client', 'signs', { client_secret: 'wrong' }],
    ['invalid_request', 'signs', { client_secret: 's' }],
    ['invalid_target', 'tv', { resource: 'https://elsewhere.example/' }],
  ])('gets %s as %s with %j, and that is logged', async (error, id, more) => {
    const before = stage.nodes[0].log.length;
    expect((await stage.start(id, more)).error).toBe(error);
    expect(stage.nodes[0].log.slice(before)).toMatchObject([{ event: 'refusal' }]);
  });

  it('may sign its request', async () => {
    const request = await new SignJWT({ client_id: 'signs', ...OFFLINE })
      .setProtectedHeader({ alg: 'ES256' })
      .setIssuer('signs')
      .setAudience(stage.issuer)
      .sign(await importPKCS8(key.key, 'ES256'));
    const device = await stage.start('signs', { client_secret: 's', request });
    await stage.approve(alice, device);
    expect((await device.poll({}, { client_secret: 's' })).scope).toBe(OFFLINE.scope);
  });
});

describe("the user's side", () => {
  it('leads from the link through the sign-in and a yes to tokens, at either node', async () => {
    const [device, browser] = [
      await stage.start('tv', { whr: 'local', nonce: 'n' }),
      new Browser(),
    ];
    const form = await browser.open(device.verification_uri_complete);
    const signIn = await browser.submit(form, { user_code: form.$('#user_code').val() });
    const question = await browser.signIn(signIn);
    for (const part of [ASKS, 'Acme TV', device.user_code, 'alice@', 'somebody else gave you'])
      expect(question.text).toContain(part);
    expect(question.headers.get('content-security-policy')).toContain("frame-ancestors 'none'");
    expect((await device.poll()).error).toBe('authorization_pending');

    expect((await allow(browser, question)).title).toBe(ALLOWED);
    const tokens = await device.poll({ node: stage.nodes[1] });
    expect(Object.keys(decodeJwt(tokens.id_token))).toEqual(
      expect.arrayContaining(['sid', 'acr', 'auth_time', 'email', 'nonce']),
    );
    const user = await openid.fetchUserInfo(await stage.as('tv'), tokens.access_token, 'alice');
    expect(user.email).toContain('alice@');
    expect((await stage.refresh(tokens)).status).toBe(200);
  });

  it.each([
    ['in lower case', (code) => code.toLowerCase()],
    ['without the dash', (code) => code.replace('-', '')],
    ['with spaces and a long dash', (code) => ` ${code.replace('-', ' — ')} `],
    [
      'in wide letters',
      (code) => code.replaceAll(/./g, (one) => String.fromCodePoint(one.codePointAt(0) + 0xfee0)),
    ],
  ])('takes a code %s', async (_how, typed) => {
    expect((await stage.type(alice, typed((await stage.start()).user_code))).title).toBe(ASKS);
  });

  it('asks again despite a session and an earlier consent', async () => {
    expect((await tokensFor('asks')).status).toBe(200);
    expect((await stage.type(alice, (await stage.start('asks')).user_code)).title).toBe(ASKS);
  });

  it('takes no yes by a GET, without its token, or from another browser', async () => {
    const device = await stage.start();
    const question = await stage.type(alice, device.user_code);
    expect((await alice.open(question.forms[0].url)).title).toBe(ASKS);
    expect((await alice.submit(question, { csrf: 'guess' })).code).toBe('csrf_failed');
    expect((await allow(bob, question)).code).toBe('login_other_browser');
    expect((await device.poll()).error).toBe('authorization_pending');
  });

  it('only fills the field with a code that another site posts', async () => {
    const { user_code } = await stage.start();
    const page = await stage.type(alice, user_code, {
      headers: { 'sec-fetch-site': 'cross-site' },
    });
    expect(page.$('#user_code').val()).toBe(user_code);
  });

  it("never shows the library's own pages", async () => {
    const { user_code } = await stage.start();
    for (const path of ['device', `device?user_code=${user_code}`, 'device/any'])
      expect((await alice.open(`${stage.issuer}/${path}`)).url).toBe(`${stage.realm}/device`);
    expect((await alice.post(`${stage.issuer}/device`, { user_code })).url).toBe(
      `${stage.realm}/device`,
    );
  });

  it('tells a second tab what the first has decided', async () => {
    const device = await stage.start();
    const tabs = [];
    while (tabs.length < 4) tabs.push(await stage.type(alice, device.user_code));
    await allow(alice, tabs[0]);
    expect((await allow(alice, tabs[1])).title).toBe(ALLOWED);
    expect((await deny(alice, tabs[2])).title).toBe(ALLOWED);
    expect((await alice.open(tabs[3].url)).title).toBe(ALLOWED);
    expect((await stage.type(alice, device.user_code)).code).toBe('device_answered');
    expect((await device.poll()).status).toBe(200);
  });

  it('gives the device to one of two users who race, and tells the other', async () => {
    const device = await stage.start('tv', OFFLINE);
    const users = [await stage.signedIn(), await stage.signedIn('bob')];
    const questions = await Promise.all(users.map((one) => stage.type(one, device.user_code)));
    const pages = await Promise.all(users.map((one, index) => allow(one, questions[index])));
    const winner = pages.findIndex(({ title }) => title === ALLOWED);
    expect(pages[1 - winner].code).toBe('device_answered');
    expect(decodeJwt((await device.poll()).id_token).sub).toBe(['alice', 'bob'][winner]);
  });

  it('lets her say yes again after an outage', async () => {
    const device = await stage.start();
    const question = await stage.type(alice, device.user_code);
    const only = { only: 'replace oidc-device-request', once: true };
    expect((await withoutStore(() => allow(alice, question), only)).outcome.status).toBe(503);
    expect((await allow(alice, question)).title).toBe(ALLOWED);
  });
});

describe('a poll', () => {
  it('is told to wait or to slow down, and neither is logged', async () => {
    const device = await stage.start();
    const before = stage.nodes.map(({ log }) => log.length);
    expect((await device.poll()).error).toBe('authorization_pending');
    expect((await device.poll({ node: stage.nodes[1] })).error).toBe('slow_down');
    await passTime(5000);
    expect((await device.poll()).error).toBe('authorization_pending');
    expect(stage.nodes.map(({ log }) => log.length)).toEqual(before);
  });

  it('gets access_denied after a no, which no yes undoes', async () => {
    const device = await stage.start();
    const [hers, his] = [
      await stage.type(alice, device.user_code),
      await stage.type(bob, device.user_code),
    ];
    expect((await deny(alice, hers)).title).toBe('The device was not allowed');
    expect((await allow(bob, his)).title).toBe('The device was not allowed');
    const answer = await device.poll();
    expect([answer.error, await codeBehind(answer)]).toEqual(['access_denied', 'login_cancelled']);
  });

  it('gets access_denied from an access rule, and the user is told why', async () => {
    const device = await stage.start('closed');
    const page = await stage.type(alice, device.user_code);
    expect(page.code).toBe('access_denied');
    expect(await device.poll()).toMatchObject({
      error: 'access_denied',
      error_description: expect.stringContaining(page.reference),
    });
  });

  it("gets nothing with another client's code, or with the user's code or link", async () => {
    const device = await stage.start();
    const { url } = await stage.approve(alice, device);
    const others = [
      { client_id: 'online' },
      { device_code: device.user_code },
      { device_code: url.split('/').at(-1) },
    ];
    for (const other of others) expect((await device.poll({}, other)).error).toBe('invalid_grant');
    expect((await device.poll()).status).toBe(200);
  });

  it('gets tokens once, over two nodes', async () => {
    const device = await stage.start();
    await stage.approve(alice, device);
    const answers = await Promise.all(
      [...stage.nodes, ...stage.nodes].map((node) => device.poll({ node })),
    );
    expect(answers.filter(({ error }) => error === 'invalid_grant')).toHaveLength(3);
  });

  it('ends the grant if its code has been used', async () => {
    const device = await stage.start();
    await stage.approve(alice, device);
    const tokens = await device.poll();
    expect((await device.poll()).error).toBe('invalid_grant');
    expect((await stage.refresh(tokens)).error).toBe('invalid_grant');
  });

  it.each(['set oidc-RefreshToken', 'replace oidc-device-request'])(
    'spends nothing if the store fails at "%s"',
    async (only) => {
      const device = await stage.start();
      await stage.approve(alice, device);
      const { outcome } = await withoutStore(device.poll, { only, takesEffect: true, once: true });
      expect([outcome.status, (await device.poll()).status]).toEqual([503, 200]);
    },
  );
});

describe('what a device asks for', () => {
  it("whr: a trusted IdP's user signs in", async () => {
    const { id_token } = await tokensFor('tv', { whr: 'partner' }, new Browser());
    expect(decodeJwt(id_token).sub).toBe('partner:carol');
  });

  it('max_age and login_hint: she signs in again, under that name', async () => {
    const device = await stage.start('tv', { whr: 'local', max_age: '0', login_hint: 'alice' });
    const page = await stage.type(alice, device.user_code);
    expect(page.$('#username').val()).toBe('alice');
    expect((await alice.signIn(page)).title).toBe(ASKS);
  });

  it('acr_values: a password is not enough', async () => {
    const device = await stage.start('tv', { whr: 'local', acr_values: 'mfa' });
    expect((await stage.type(alice, device.user_code)).code).toBe('method_unmet');
    expect((await device.poll()).error).toBe('unmet_authentication_requirements');
  });

  it.each([{ resource: API }, {}])("an API's scope, with %j", async (more) => {
    const tokens = await tokensFor('tv', { scope: 'openid read admin', ...more });
    for (const { access_token } of [tokens, await stage.refresh(tokens)])
      expect(decodeJwt(access_token)).toMatchObject({ aud: API, scope: 'read', sub: 'alice' });
  });

  it('no scope at all', async () => {
    const tokens = await tokensFor('tv', { scope: '', claims: '{}' });
    expect([tokens.status, tokens.id_token]).toEqual([200, undefined]);
  });

  it('claims by scope', async () => {
    const emailFor = async (scope) =>
      decodeJwt((await tokensFor('asks', { scope })).id_token).email;
    expect(await emailFor('openid email')).toContain('alice@');
    expect(await emailFor('openid')).toBeUndefined();
  });

  it.each([
    ['online', 'openid'],
    ['prompted', OFFLINE.scope],
  ])('offline_access, as %s', async (id, scope) => {
    expect((await stage.refresh(await tokensFor(id, OFFLINE), id)).scope).toBe(scope);
  });

  it('DPoP: the tokens are bound, and a poll needs a proof', async () => {
    const [client, device] = [await stage.as('bound'), await stage.start('bound')];
    await stage.approve(alice, device);
    expect((await device.poll()).error).toBe('invalid_dpop_proof');
    const DPoP = openid.getDPoPHandle(client, await openid.randomDPoPKeyPair());
    const { device_code } = device;
    const tokens = await openid.genericGrantRequest(
      client,
      DEVICE_GRANT,
      { device_code },
      { DPoP },
    );
    expect(tokens.token_type).toBe('dpop');
  });
});

describe("a device's grant", () => {
  it('ends with sign-out unless it is offline, and then on the account page', async () => {
    const browser = await stage.signedIn('bob');
    const [online, offline] = [
      await tokensFor('tv', {}, browser),
      await tokensFor('tv', OFFLINE, browser),
    ];
    await browser.submit(await browser.open(`${stage.realm}/`), {}, { action: '/sign-out' });
    expect((await stage.refresh(online)).error).toBe('invalid_grant');
    const renewed = await stage.refresh(offline);
    expect(renewed.status).toBe(200);

    const account = await bob.open(`${stage.realm}/account`);
    expect(account.$('[aria-labelledby=applications]').text()).toContain('Acme TV');
    await bob.submit(account, { application: 'tv' }, { action: '/applications/remove' });
    expect((await stage.refresh(renewed)).error).toBe('invalid_grant');
  });

  it('is not fetched once the user has signed out', async () => {
    const [browser, device] = [await stage.signedIn(), await stage.start()];
    await stage.approve(browser, device);
    await browser.submit(await browser.open(`${stage.realm}/`), {}, { action: '/sign-out' });
    expect((await device.poll()).error).toBe('invalid_grant');
  });
});

describe('after ten minutes', () => {
  it('both sides are told that a code has expired, but a late yes is still fetched', async () => {
    const [device, late] = [await stage.start(), await stage.start()];
    const question = await stage.type(alice, device.user_code);
    await passTime(570_000);
    await stage.approve(alice, late);
    await passTime(31_000);
    expect((await late.poll()).status).toBe(200);
    expect((await allow(alice, question)).code).toBe('device_expired');
    expect((await stage.type(alice, device.user_code)).code).toBe('device_expired');
    const answer = await device.poll();
    expect([answer.error, await codeBehind(answer)]).toEqual(['expired_token', 'device_expired']);
  });
});
