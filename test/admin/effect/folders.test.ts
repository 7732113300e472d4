import { join } from 'node:path';
import { parse } from 'yaml';
import { beforeAll, describe, expect, it } from 'vitest';
import { ALICE, BOB, realmsFolder } from '../../support/broker.ts';
import { runCommand } from '../../support/commands.ts';
import { named, SAM, startStage } from './stage.ts';

const env = { HIDDEN: 'a-value-that-no-admin-may-see' };
const ADMINS = { allow: '"Admin" in claims.role' };

const partnerTest = {
  application: 'wiki',
  idp: 'partner',
  subject: 'erin',
  claims: { role: 'User' },
  expect: { subject: 'partner:erin', claims: { role: 'User' } },
};

let stage, old, exported;

beforeAll(async () => {
  stage = await startStage({ acme: { name: '${HIDDEN}', tests: [partnerTest] } }, { env });
  await stage.api.post('/realms/acme/users', { ...SAM, claims: { role: 'User' } });
  for (const user of ['sam', 'carol', 'dave']) await stage.signIn('acme', user, 'wiki');
  const profile = { role: 'Admin', note: env.HIDDEN, access_token: 'hush' };
  await stage.signIn('acme', 'mal', 'crm', { profile });
  exported = (await stage.api.get('/realms/acme/recent-sign-ins')).text;
  old = parse(stage.read('acme'));
});

function withWiki(fields, more = {}) {
  const [wiki, ...others] = old.applications;
  return { ...old, applications: [{ ...wiki, ...fields }, ...others], ...more };
}

function compare(realms, flags = [], input = '') {
  const against = ['--against', join(stage.broker.folder, 'realms')];
  return runCommand(['check', ...against, ...flags], { cwd: realmsFolder(realms), env, input });
}

async function effectOf(acme, input = exported) {
  const { status, stdout } = await compare({ acme }, ['--json', '--sign-ins', '-'], input);
  return { status, ...JSON.parse(stdout).realms[0] };
}

describe('crossrealm check --against', () => {
  it('exits with 0 where nobody is affected, and contacts nothing', async () => {
    const asked = stage.idp.requests.length;
    expect(await compare({ acme: withWiki({ name: 'Wiki' }) })).toMatchObject({
      status: 0,
      stdout: 'acme: sign-ins tried: 7, unchanged: 7; tests: 1, failing: 0\n',
    });
    expect(stage.idp.requests).toHaveLength(asked);
  });

  it('exits with 3 and says what changes, also for a test that was taken out', async () => {
    const users = [{ ...ALICE, claims: { role: 'Admin' } }, BOB, { ...ALICE, username: 'new' }];
    const { status, stdout } = await compare({ acme: withWiki(ADMINS, { users, tests: [] }) });
    expect(status).toBe(3);
    expect(stdout).toMatch(
      /Would lose access \(2\)\n +partner:erin at wiki: .* is false.*\n +bob at wiki/,
    );
    expect(stdout).toContain('Would gain access (3)');
    expect(stdout).toContain('alice at crm\n      role: User, Admin -> Admin');
  });

  it('exits with 1 where a test fails', async () => {
    const { status, stdout } = await compare({ acme: withWiki(ADMINS) });
    expect([status, stdout]).toEqual([
      1,
      expect.stringContaining('actual:   refusal access_denied'),
    ]);
  });

  it('names realms that are added or removed', async () => {
    const { status, stdout } = await compare({ other: {} });
    expect([status, stdout]).toEqual([
      3,
      expect.stringMatching(/acme: realm removed\nother: realm added/),
    ]);
  });

  it('says of exported sign-ins what the broker says', async () => {
    const { loses } = await stage.effectOf('acme', 'applications/wiki', ADMINS);
    expect(named(loses)).toEqual(['partner:dave wiki', 'sam wiki']);
    expect((await effectOf(withWiki(ADMINS))).loses).toEqual(expect.arrayContaining(loses));
  });

  it('exits with 4 where it could not judge a user of a directory', async () => {
    const { status, unjudged } = await effectOf(
      old,
      JSON.stringify({ ...JSON.parse(exported), accounts: [] }),
    );
    expect([status, named(unjudged)]).toEqual([4, ['sam wiki']]);
  });

  it('exits with 4 where settings have changed and nothing was tried', async () => {
    const wiki = { id: 'wiki', protocol: 'wstrust', entityId: 'urn:wiki' };
    const acme = { users: [], directories: [{ type: 'stored' }], applications: [wiki] };
    const args = ['check', '--against', join(realmsFolder({ acme }), 'realms')];
    const check = (more) => runCommand(args, { cwd: realmsFolder({ acme: { ...acme, ...more } }) });
    expect(await check({ applications: [{ ...wiki, ...ADMINS }] })).toMatchObject({
      status: 4,
      stdout: expect.stringContaining('settings have changed, and no sign-in was tried'),
    });
    expect((await check({ name: 'Renamed' })).status).toBe(0);
  });

  it("is given no secret and no variable's value", () => {
    expect(exported).toContain('partner:mal');
    expect(exported).not.toMatch(new RegExp(`hush|argon2|${env.HIDDEN}`));
  });

  it.each([
    ['not JSON', () => 'no', 'is not what the admin API'],
    [
      'of another realm',
      () => JSON.stringify({ ...JSON.parse(exported), realm: 'x' }),
      'neither folder has',
    ],
  ])('refuses a file that is %s', async (_name, input, words) => {
    const { status, stderr } = await compare({ acme: old }, ['--sign-ins', '-'], input());
    expect([status, stderr]).toEqual([1, expect.stringContaining(words)]);
  });

  it('refuses its flags without it', async () => {
    expect((await runCommand(['check', '--json'])).status).toBe(2);
  });
});
