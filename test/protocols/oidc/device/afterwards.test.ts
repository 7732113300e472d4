import { beforeAll, describe, expect, it } from 'vitest';
import { clientOf, TOKEN } from '../../../admin/api/client.ts';
import { withToken } from '../../../admin/console/console.ts';
import { allow, deviceClient, startDeviceStage } from './stage.ts';

const API = 'https://orders.example/';
const ALLOWED = 'You have allowed the device';
const MANY = Array.from({ length: 240 }, (_, at) => `s${at}`);
let stage, alice;

beforeAll(async () => {
  const web = (id, scopes) => ({
    id,
    protocol: 'oidc',
    replyUrls: [`https://${id}.example/reply`],
    consent: true,
    claimsByScope: true,
    claims: ['email', 'name'],
    apis: [{ audience: API, scopes }],
  });
  const applications = [
    deviceClient('tv', { name: 'Acme TV' }),
    web('shop', ['orders.read']),
    web('wide', MANY),
  ];
  stage = await startDeviceStage({ applications }, { env: { CROSSREALM_ADMIN_TOKEN: TOKEN } });
  alice = await stage.signedIn();
});

const account = (browser) => browser.open(`${stage.realm}/account`);
const listed = async (browser) =>
  (await account(browser)).$('[aria-labelledby=applications]').text();
const remove = async (browser, application) =>
  browser.submit(await account(browser), { application }, { action: '/applications/remove' });

async function deviceOf(browser) {
  const device = await stage.start();
  await stage.approve(browser, device);
  return device.poll();
}

describe('consents to one application', () => {
  /** Says whether she was asked. */
  async function ask(id, scope) {
    const { parameters } = await stage.codeFlow(await stage.as(id), { scope, resource: API });
    const page = await alice.open(
      `${stage.issuer}/authorize?client_id=${id}&response_type=code&${new URLSearchParams(parameters)}`,
      { stopAt: /\.example\/reply/ },
    );
    if (page.arrived) return false;
    await alice.submit(page, {}, { action: '/consent', stopAt: /\.example\/reply/ });
    return true;
  }

  it('add up, until she removes its access', async () => {
    const [first, second] = ['openid profile orders.read', 'openid email'];
    expect([await ask('shop', first), await ask('shop', second)]).toEqual([true, true]);
    expect([await ask('shop', first), await ask('shop', second)]).toEqual([false, false]);
    for (const held of [/Account/, /E-mail/, /orders\.read/])
      expect(await listed(alice)).toMatch(held);

    await remove(alice, 'shop');
    expect([await ask('shop', second), await ask('shop', first)]).toEqual([true, true]);
  });

  it('forget the oldest of very many, and the page still shows what a grant holds', async () => {
    const part = (at) => `openid ${MANY.slice(at * 20, at * 20 + 20).join(' ')}`;
    for (let at = 0; at < 12; at++) await ask('wide', part(at));
    expect(await listed(alice)).toMatch(/s0(?!\d)/);
    expect([await ask('wide', part(1)), await ask('wide', part(0))]).toEqual([false, true]);
  });
});

describe('a device without offline_access', () => {
  it('is removed on her account page in another browser, and shown to nobody else', async () => {
    const tokens = await deviceOf(await stage.signedIn());
    expect(await listed(await stage.signedIn('bob'))).not.toContain('Acme TV');
    expect(await listed(alice)).toContain('Acme TV');
    await remove(alice, 'tv');
    expect((await stage.refresh(tokens)).error).toBe('invalid_grant');
    expect(await listed(alice)).not.toContain('Acme TV');
  });

  it('leaves that page with its session', async () => {
    const browser = await stage.signedIn();
    await deviceOf(browser);
    await browser.submit(await browser.open(`${stage.realm}/`), {}, { action: '/sign-out' });
    expect(await listed(alice)).not.toContain('Acme TV');
  });

  it("shows on her page in the console, and an admin's ending stops it", async () => {
    const [broker] = stage.nodes;
    const tokens = await deviceOf(await stage.signedIn('bob'));
    const { browser } = await withToken(broker, TOKEN);
    const sessions = await browser.open(`${broker.url}/admin/realms/acme/sessions?subject=bob`);
    expect(sessions.$('button.danger').text()).toBe('End everything');
    const person = await browser.open(
      new URL(sessions.$('main a:contains(bob)').attr('href'), sessions.url).href,
    );
    expect(person.text).toContain('Acme TV');
    expect((await clientOf(broker).remove('/realms/acme/access?subject=bob')).status).toBe(200);
    expect((await stage.refresh(tokens)).error).toBe('invalid_grant');
  });
});

describe('after Allow', () => {
  it('a second yes is no refusal, and Back tells of the device', async () => {
    const device = await stage.start();
    const tabs = [
      await stage.type(alice, device.user_code),
      await stage.type(alice, device.user_code),
    ];
    const before = stage.nodes[0].log.length;
    for (const tab of [...tabs, tabs[0]]) expect((await allow(alice, tab)).title).toBe(ALLOWED);
    expect((await alice.open(tabs[0].url)).title).toBe(ALLOWED);
    expect(stage.nodes[0].log.slice(before).filter(({ event }) => event === 'refusal')).toEqual([]);
    expect((await device.poll()).status).toBe(200);
  });
});
