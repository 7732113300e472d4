import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { passTime } from '../../support/clock.ts';
import { runCommand } from '../../support/commands.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { clientOf, expectFault, KEPT, startAdmin, TOKEN } from '../api/client.ts';
import { adminFile, save, withToken } from '../console/console.ts';

const HOUR = 3_600_000;
const client = (id, clientSecret) => ({
  id,
  protocol: 'oidc',
  clientSecret,
  grants: ['client_credentials'],
});
const [CI, METRICS] = ['c'.repeat(32), 'm'.repeat(32)];
const folder = scratchFolder({
  app: 'served',
  client: 'from-a-file\n',
  ci: CI,
  admin: TOKEN,
  metrics: METRICS,
});
const file = (name) => join(folder, name);
let broker, api, read;

beforeAll(async () => {
  ({ broker, api, read } = await startAdmin({
    realms: {
      acme: {
        applications: [
          client('job', 'was-$${clear}'),
          client('cron', 'at-first'),
          client('fallback', '${UNSET:-a-default}'),
          client('${APP}', 'a-secret'),
          client('both', '${BOTH}'),
        ],
      },
      filed: { events: { keep: '1d' }, applications: [client('filed', '${CLIENT:-a-default}')] },
    },
    files: { 'admin.yaml': adminFile({ name: 'ci', token: '${CI_TOKEN}', role: 'viewer' }) },
    env: {
      APP_FILE: file('app'),
      BOTH: 'from-the-variable',
      BOTH_FILE: file('client'),
      CLIENT_FILE: file('client'),
      CI_TOKEN_FILE: file('ci'),
      CROSSREALM_ADMIN_TOKEN: '',
      CROSSREALM_ADMIN_TOKEN_FILE: file('admin'),
      CROSSREALM_METRICS_TOKEN_FILE: file('metrics'),
    },
  }));
});

async function works(client_id, client_secret, realm = 'acme') {
  const body = new URLSearchParams({ grant_type: 'client_credentials', client_id, client_secret });
  return (await fetch(`${broker.realm(realm)}/oidc/token`, { method: 'POST', body })).ok;
}
const which = (id, ...secrets) => Promise.all(secrets.map((secret) => works(id, secret)));
const reset = async (id, body) =>
  (await api.post(`/realms/acme/applications/${id}/secret`, body)).body;
const saved = (id) => parse(read('acme')).applications.find((one) => one.id === id);

describe("a client's new secret", () => {
  it('is stored as a hash that is no secret itself, and overlaps the old one until its time', async () => {
    const { clientSecret, previousUntil } = await reset('job', { overlap: '1h' });
    expect(Date.parse(previousUntil) - Date.now()).toBeGreaterThan(0.9 * HOUR);
    expect(read('acme')).not.toMatch(new RegExp(`${clientSecret}|clear`));
    const [version] = (await api.get('/realms/acme/history')).body.items;
    expect(version.summary).toBe('Gave the application job a new secret');
    const { clientSecret: hash, previousSecret } = saved('job');
    const all = [clientSecret, 'was-${clear}', hash, previousSecret];
    expect(await which('job', ...all)).toEqual([true, true, false, false]);
    const { body } = await api.change('/realms/acme/applications/job', { name: 'Job' });
    expect(body).toMatchObject({ previousSecret: KEPT, previousUntil });
    await passTime(HOUR);
    expect(await which('job', ...all)).toEqual([true, false, false, false]);
  });

  it('ends every older one at once, unless an overlap is asked for', async () => {
    const secrets = [];
    for (const body of [{ overlap: '1d' }, { overlap: '1d' }])
      secrets.push((await reset('job', body)).clientSecret);
    expect(await which('job', ...secrets)).toEqual([true, true]);
    secrets.push((await reset('job')).clientSecret);
    expect(await which('job', ...secrets)).toEqual([false, false, true]);
  });

  it('ends an overlap that is only kept, when it is given by hand', async () => {
    const at = '/realms/acme/applications/job';
    const first = (await reset('job')).clientSecret;
    const second = (await reset('job', { overlap: '1d' })).clientSecret;
    await api.change(at, { clientSecret: second });
    expect(await which('job', first, second)).toEqual([true, true]);
    await api.change(at, { clientSecret: 'the-third' });
    expect(await which('job', first, second, 'the-third')).toEqual([false, false, true]);
    const { previousUntil } = await reset('job', { overlap: '1d' });
    await api.change(at, { clientSecret: 'the-fifth', previousSecret: 'given', previousUntil });
    expect(await which('job', 'given', 'the-fifth')).toEqual([true, true]);
  });

  it('ends an overlap when it is typed into the form', async () => {
    const { clientSecret } = await reset('job');
    await reset('job', { overlap: '1d' });
    const { browser } = await withToken(broker, TOKEN);
    const form = await browser.open(`${broker.url}/admin/realms/acme/applications/job/edit`);
    await save(browser, form, { clientSecret: 'the-sixth' });
    expect(await which('job', clientSecret, 'the-sixth')).toEqual([false, true]);
  });

  it('overlaps for 90 days at most, only beside a secret, and never without an end', async () => {
    const at = '/realms/acme/applications';
    expectFault(await api.post(`${at}/job/secret`, { overlap: '91d' }), 'overlap', '90d');
    const previousSecret = 'a';
    const spa = {
      id: 'spa',
      protocol: 'oidc',
      replyUrls: ['https://spa.example/'],
      previousSecret,
    };
    expectFault(await api.post(at, spa), 'previousSecret', 'has no effect');
    expectFault(
      await api.post(at, { ...spa, clientSecret: 'b' }),
      'previousUntil',
      'need each other',
    );
  });

  it('is made in the console, but not for a secret from a variable', async () => {
    const { browser } = await withToken(broker, TOKEN);
    const open = (path) => browser.open(`${broker.url}/admin/realms/acme/applications/${path}`);
    const form = await browser.open((await open('cron')).$('a[href$="/secret"]').attr('href'));
    const { $ } = await browser.submit(form, { overlap: '1d' }, { action: 'secret' });
    expect(await which('cron', $('.values code').first().text(), 'at-first')).toEqual([true, true]);
    expect($('#overlap').text()).toContain('previous secret works until');
    for (const id of ['fallback', 'both']) {
      expect((await open(id)).$('a[href$="/secret"]')).toHaveLength(0);
      expect((await open(`${id}/secret`)).status).toBe(422);
    }
  });
});

describe('NAME_FILE', () => {
  it('gives way to NAME in a realm file', async () => {
    expect(await which('both', 'from-the-variable', 'from-a-file')).toEqual([true, false]);
  });

  it('is read again when it changes, and a lost file brings no default', async () => {
    expect(await works('filed', 'from-a-file', 'filed')).toBe(true);
    broker.log.length = 0;
    writeFileSync(file('client'), 'changed');
    await broker.logged({ event: 'realm_loaded', realm: 'filed' });
    const events = await api.get('/realms/filed/events?kind=admin');
    expect(events.body.items).toMatchObject([
      { action: 'variable_changed', target: 'CLIENT_FILE' },
    ]);
    expect(events.text).not.toMatch(/from-a-file|"changed"/);
    rmSync(file('client'));
    const { detail } = await broker.logged({ event: 'realm_broken', realm: 'filed' });
    expect(detail).toContain('the file that CLIENT_FILE names cannot be read (ENOENT)');
    const secrets = ['changed', 'from-a-file', 'a-default'];
    const outcomes = await Promise.all(secrets.map((one) => works('filed', one, 'filed')));
    expect(outcomes).toEqual([true, false, false]);
  });

  it.each([
    ['ci', CI],
    ['admin', TOKEN],
  ])('holds the token of %s, and a new one ends the old', async (name, token) => {
    const statusFor = async (one) => (await clientOf(broker, one).get('/realms')).status;
    expect(await statusFor(token)).toBe(200);
    writeFileSync(file(name), `${token}-2`);
    expect([await statusFor(`${token}-2`), await statusFor(token)]).toEqual([200, 401]);
    writeFileSync(file(name), token);
  });

  it('holds an id, by which its application is found', async () => {
    expect((await api.get('/realms/acme/applications/served')).body.id).toBe('${APP}');
  });

  it.each([
    ['emptied', (path) => writeFileSync(path, '')],
    ['deleted', (path) => rmSync(path)],
  ])("ends the admin's token when it is %s, and admin.yaml still applies", async (how, end) => {
    broker.log.length = 0;
    end(file('admin'));
    expect((await api.get('/realms')).status).toBe(401);
    const { detail } = await broker.logged({ event: 'admins_broken' });
    expect(detail).toContain('CROSSREALM_ADMIN_TOKEN_FILE');
    const admins = adminFile({ name: how, token: '${CI_TOKEN}', role: 'editor' });
    writeFileSync(join(broker.folder, 'realms/admin.yaml'), admins);
    await clientOf(broker, CI).change('/realms/acme/settings', { name: how });
    await broker.logged({ event: 'admin_change', admin: `token ${how}` });
    writeFileSync(file('admin'), TOKEN);
    expect((await api.get('/realms')).status).toBe(200);
  });

  it('holds the token for metrics, which stay closed without the file', async () => {
    const statusFor = async (token) =>
      (await fetch(`${broker.url}/metrics`, { headers: { authorization: `Bearer ${token}` } }))
        .status;
    writeFileSync(file('metrics'), 'changed');
    expect([await statusFor('changed'), await statusFor(METRICS)]).toEqual([200, 401]);
    rmSync(file('metrics'));
    expect(await statusFor('')).toBe(500);
  });

  it("stands for a flag's variable, is checked like it, and gives way to the flag", async () => {
    const cwd = scratchFolder({ where: 'elsewhere\n', port: 'many' });
    const env = { CROSSREALM_REALMS_FILE: 'where' };
    await runCommand(['init'], { cwd, env });
    await runCommand(['init', '--realms', 'typed'], { cwd, env });
    expect(['elsewhere', 'typed'].map((one) => existsSync(join(cwd, one)))).toEqual([true, true]);
    const both = await runCommand(['init'], { cwd, env: { ...env, CROSSREALM_REALMS: 'a' } });
    expect([both.status, both.stderr]).toEqual([2, expect.stringContaining('both set')]);
    const { stderr } = await runCommand(['serve'], { cwd, env: { CROSSREALM_PORT_FILE: 'port' } });
    expect(stderr).toContain('CROSSREALM_PORT_FILE: It must be a number');
  });
});
