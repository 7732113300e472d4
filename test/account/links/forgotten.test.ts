import { beforeAll, describe, expect, it, vi } from 'vitest';
import { SECRET } from '../../support/authenticator.ts';
import { PASSWORD_HASH } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { passTime } from '../../support/clock.ts';
import { outcomeOf, visit } from '../../support/outcomes.ts';
import { follow, NEW_PASSWORD, person, startStage, statusOf, wiki } from './stage.ts';

const MINUTE = 60_000;
const NAMES = ['ann', 'ben', 'cai', 'dee', 'eli', 'fay', 'gus', 'slow', 'bounced'];
const withPassword = (name, more) => person(name, { password: PASSWORD_HASH, ...more });

/** While set, the mail server does this in the place of accepting a sender. */
let atSender;
let stage, smtp;

beforeAll(async () => {
  stage = await startStage({
    acme: {
      users: [
        ...NAMES.map((name) => withPassword(name)),
        withPassword('off', { enabled: false }),
        withPassword('unreachable', { claims: {} }),
        withPassword('coded', { totpSecret: SECRET, requireTotp: true }),
        person('federated'),
      ],
    },
    realms: { plain: { users: [withPassword('ann')], applications: [wiki.settings] } },
    smtp: {
      onMailFrom: (_sender, _session, done) => (atSender ? atSender(done) : done()),
      onRcptTo: ({ address }, _session, done) =>
        done(address.startsWith('bounced') ? new Error('No such mailbox') : undefined),
    },
  });
  ({ smtp } = stage);
});

const ask = (username, options) => new Browser().post(`${stage.url}/forgot`, { username }, options);

async function linkFor(name) {
  await ask(name);
  return (await smtp.next(`${name}@acme.example`, /new password/)).link;
}

async function askOnTheWay(browser, username) {
  const page = await visit(wiki, stage.url, { wctx: 'page 7' }, browser);
  const form = await browser.open(page.$('a:contains("Forgot your password?")').attr('href'));
  return browser.submit(form, { username });
}

describe('"Forgot your password?"', () => {
  it('is absent where the realm has not turned it on', async () => {
    const plain = stage.broker.realm('plain');
    expect((await visit(wiki, plain)).text).not.toContain('Forgot');
    expect((await new Browser().post(`${plain}/forgot`, { username: 'ann' })).status).toBe(404);
  });

  it('takes an address, and leads back to the application after the login is over', async () => {
    const browser = new Browser();
    expect((await askOnTheWay(browser, ' Ann@Acme.example')).title).toBe('Check your mail');
    const { link } = await smtp.next('ann@acme.example');
    await passTime(45 * MINUTE);
    const reply = await follow(link, NEW_PASSWORD, browser);
    expect([outcomeOf(reply), reply.params.wctx]).toEqual(['token', 'page 7']);
  });

  it("leads to the user's own page in another browser", async () => {
    await stage.add('stored', { passwordHash: PASSWORD_HASH });
    await askOnTheWay(new Browser(), 'stored');
    const page = await follow((await smtp.next('stored@acme.example')).link);
    expect([page.url, page.title]).toEqual([`${stage.url}/`, 'Hello, stored']);
  });

  it('leaves the second factor as it is', async () => {
    expect((await follow(await linkFor('coded'))).title).toBe('Enter your code');
    expect(await stage.signIn('coded')).toBe('Enter your code');
  });

  it("writes in the browser's language, and takes no address from the request", async () => {
    const headers = { 'accept-language': 'de', 'x-forwarded-host': 'other.localhost' };
    await ask('ben', { headers });
    const { subject, link } = await smtp.next('ben@acme.example');
    expect(subject).toBe('Wählen Sie ein neues Passwort bei Acme');
    expect(link.startsWith(`${stage.url}/`)).toBe(true);
  });

  it('answers alike, and mails nothing, for a user who can have no link', async () => {
    await stage.add('invited');
    const { html } = await ask('cai');
    await smtp.next('cai@acme.example');
    const before = smtp.mails.length;
    for (const [name, subject, reason] of [
      ['nobody-at-all', undefined, 'there is no such user'],
      ['off', 'off', 'the user is disabled'],
      ['unreachable', 'unreachable', 'the user has no usable address'],
      ['federated', 'federated', 'the user has no password'],
      ['invited', 'invited', 'the user has no password'],
    ]) {
      expect((await ask(name)).html).toBe(html);
      await stage.broker.logged({ event: 'reset_withheld', subject, reason });
    }
    expect(smtp.mails).toHaveLength(before);
    expect(stage.broker.output.join()).not.toContain('nobody-at-all');
  });

  it('sends a user three links in an hour, of which the last works, and tells nobody', async () => {
    const links = [await linkFor('dee'), await linkFor('dee'), await linkFor('dee')];
    expect((await ask('dee@acme.example')).title).toBe('Check your mail');
    await stage.broker.logged({ event: 'reset_withheld', subject: 'dee' });
    expect(await Promise.all(links.map(statusOf))).toEqual([410, 410, 200]);
    await passTime(61 * MINUTE);
    expect(await statusOf(links[2])).toBe(410);
    expect(await statusOf(await linkFor('dee'))).toBe(200);
  });

  it("does not end an admin's link, while an admin's ends this one", async () => {
    const [invitation, asked] = [await stage.link('eli'), await linkFor('eli')];
    expect([await statusOf(invitation), await statusOf(asked)]).toEqual([200, 200]);
    await stage.link('eli', 'reset');
    expect(await statusOf(asked)).toBe(410);
  });

  it('refuses an address that asks too often, whatever the name', async () => {
    await passTime(16 * MINUTE);
    await Promise.all(Array.from({ length: 30 }, () => ask('nobody', { follow: false })));
    for (const name of ['nobody', 'fay'])
      expect(await ask(name)).toMatchObject({ status: 429, code: 'too_many_requests' });
    await passTime(16 * MINUTE);
  });
});

describe('a mail server', () => {
  const alarms = async () => (await stage.api.get('/realms/acme')).body.alarms ?? [];
  const invite = async (name) =>
    (await stage.api.post(`/realms/acme/users/${name}/invitation`)).body;

  it('that is silent holds up no answer to a user, and an admin for a limited time', async () => {
    atSender = vi.fn();
    expect((await ask('slow')).title).toBe('Check your mail');
    const invitation = invite('gus');
    await vi.waitFor(() => expect(atSender).toHaveBeenCalledTimes(2), { timeout: 10_000 });
    await passTime(21_000);
    expect(await invitation).toMatchObject({
      mailed: false,
      reason: expect.stringContaining('20 seconds'),
    });
    expect(await statusOf((await invitation).url)).toBe(200);
    await stage.broker.logged({ event: 'mail_failed', subject: 'slow' });
  });

  it('that refuses raises an alarm, without the link, until it takes a mail', async () => {
    atSender = (done) => done(new Error(`Blocked for ${'ab12'.repeat(12)}`));
    expect((await invite('gus')).reason).toMatch(/Blocked for …$/);
    expect(await alarms()).toMatchObject([{ name: 'mail_server_failing' }]);
    atSender = undefined;
    expect((await invite('gus')).mailed).toBe(true);
    expect(await alarms()).toEqual([]);
  });

  it('that refuses one recipient raises none', async () => {
    expect((await invite('bounced')).reason).toContain('No such mailbox');
    expect(await alarms()).toEqual([]);
  });
});

it('ends the links that users have asked for when resetPassword is turned off', async () => {
  const link = await linkFor('fay');
  expect((await stage.api.change('/realms/acme/settings', { account: {} })).status).toBe(200);
  expect(await statusOf(link)).toBe(410);
});
