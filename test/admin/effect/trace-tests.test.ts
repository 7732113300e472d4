import { parse } from 'yaml';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { BOB, ALICE } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { runCommand } from '../../support/commands.ts';
import { clientOf, expectFault, expectProblem } from '../api/client.ts';
import { adminFile, withToken } from '../console/console.ts';
import { TOKEN } from '../api/client.ts';
import { SAM, startStage } from './stage.ts';

const env = {
  HIDDEN: 'a-value-that-no-admin-may-see',
  VIEWER: 'a-viewer-of-all-realms-0123456789ab',
};

let stage;

beforeAll(async () => {
  const users = [ALICE, BOB, { ...BOB, username: 'vera', claims: { role: '${HIDDEN}' } }];
  const files = { 'admin.yaml': adminFile({ name: 'viewer', token: '${VIEWER}', role: 'viewer' }) };
  stage = await startStage({ acme: { users } }, { env, files });
  await stage.api.post('/realms/acme/users', { ...SAM, claims: { role: 'Admin', phone: '555' } });
});

/** Signs in, and gives the reference of that sign-in's trace. */
async function traced(user, id, options) {
  const traces = async () => (await stage.api.get('/realms/acme/traces')).body.items;
  const earlier = (await traces()).map(({ reference }) => reference);
  await stage.signIn('acme', user, id, options);
  return vi.waitFor(async () => {
    const trace = (await traces()).find(
      (one) => !earlier.includes(one.reference) && one.application === id,
    );
    return trace.reference;
  }, 5000);
}

const add = (reference, api = stage.api) => api.post(`/realms/acme/traces/${reference}/test`);
const saved = () => parse(stage.read('acme')).tests ?? [];

describe('a trace becomes a test', () => {
  const session = new Browser();
  it.each([
    [
      'a user in the file',
      'alice',
      'portal',
      { user: 'alice', expect: { subject: 'alice', claims: { role: ['User', 'Admin'] } } },
    ],
    ['a refusal', 'bob', 'crm', { user: 'bob', expect: { refusal: 'access_denied' } }],
    ['a stored user', 'sam', 'crm', { account: { username: 'sam', claims: { role: 'Admin' } } }],
    [
      "a trusted IdP's user",
      'carol',
      'wiki',
      { idp: 'partner', subject: 'carol' },
      { browser: session },
    ],
    [
      'her next sign-in, by her session',
      'carol',
      'crm',
      { claims: { role: ['Admin', 'User'] } },
      { browser: session },
    ],
    [
      'text that looks like a variable',
      'mal',
      'wiki',
      { expect: { claims: { role: '$${HIDDEN}' } } },
      { profile: { role: '${HIDDEN}' } },
    ],
  ])('for %s', async (_name, user, application, test, options = {}) => {
    const { body } = await add(await traced(user, application, options));
    expect(body).toMatchObject({ isNew: true, test: { application, ...test } });
    expect(saved().at(-1)).toEqual(body.test);
  });

  it('that holds no claim which no rule reads', () => {
    expect(stage.read('acme')).not.toMatch(/phone|Sales|nonce/);
  });

  it('once, however often it is asked', async () => {
    const [reference, before] = [await traced('bob', 'wiki'), saved().length];
    const replies = await Promise.all([add(reference), add(reference)]);
    expect(replies.filter(({ body }) => body.isNew === false)).toHaveLength(1);
    expect(saved()).toHaveLength(before + 1);
  });

  it('by a button on its page', async () => {
    const { browser } = await withToken(stage.broker, TOKEN);
    const url = `${stage.broker.url}/admin/realms/acme/traces/${await traced('dave', 'crm')}`;
    const press = async () =>
      (await browser.submit(await browser.open(url), {}, { action: '/test' })).$('main').text();
    expect(await press()).toContain('Added the test "partner:dave is refused at crm"');
    expect(await press()).toContain('has this test already');
  });

  it('that crossrealm check passes', async () => {
    const { status, stdout, stderr } = await runCommand(['check'], {
      cwd: stage.broker.folder,
      env,
    });
    expect([status, stdout], stderr).toEqual([
      0,
      expect.stringContaining(`tests: ${saved().length})`),
    ]);
  });
});

describe('a trace does not become a test', () => {
  it('for a viewer, or under an unknown reference', async () => {
    expectProblem(await add('0', clientOf(stage.broker, env.VIEWER)), 403, 'admin_forbidden');
    expectProblem(await add('0'), 404, 'not_found');
  });

  it("where it would hold a variable's value", async () => {
    expectFault(await add(await traced('vera', 'wiki')), undefined, "a variable's value");
    expect(stage.read('acme')).not.toContain(env.HIDDEN);
  });

  it('where the sign-in would end otherwise today', async () => {
    const reference = await traced('dave', 'wiki');
    await stage.edit('acme', 'applications/wiki', { claims: ['email'] });
    expectFault(await add(reference), undefined, 'would end otherwise today');
  });
});
