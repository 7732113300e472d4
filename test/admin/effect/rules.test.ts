import { once } from 'node:events';
import { createServer } from 'node:net';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { DEMAND_MFA, DENY, INSIDE, MS, PERMIT } from '../../sts/rules/types.ts';
import { SECRET } from '../../support/authenticator.ts';
import { ALICE, BOB } from '../../support/broker.ts';
import { runCommand } from '../../support/commands.ts';
import { named, startStage } from './stage.ts';

const FILES = {
  'inside.rules': `=> ${PERMIT} [Type == "${INSIDE}", Value == "false"] => ${DENY}`,
  'outside.rules': `[Type == "${INSIDE}", Value == "false"] => ${DEMAND_MFA}`,
  'admins.rules': `[Type == "${MS}role", Value == "Admin"] => ${DEMAND_MFA}`,
  'store.rules': `=> add(store = "People", types = ("urn:test/mail"), query = "(uid=alice);mail"); => ${PERMIT}`,
  'password.txt': 'correcthorsebattery',
};

let stage;
let connections = 0;
const directory = createServer((socket) => {
  connections++;
  socket.destroy();
});

const people = () => ({
  type: 'ldap',
  store: 'People',
  signIn: false,
  urls: [`ldaps://127.0.0.1:${directory.address().port}`],
  bindDn: 'cn=broker',
  bindPassword: 'a-password-of-the-reader',
  baseDn: 'dc=test',
});

beforeAll(async () => {
  await once(directory.listen(0, '127.0.0.1'), 'listening');
  const stored = {
    directories: [people()],
    applications: [{ id: 'desk', protocol: 'wstrust', entityId: 'urn:test:desk' }],
  };
  stored.applications[0].accessRules = 'store.rules';
  const tests = [{ application: 'desk', user: 'bob', expect: { subject: 'bob' } }];
  const files = ['acme', 'asking'].flatMap((realm) =>
    Object.entries(FILES).map(([name, text]) => [`${realm}/${name}`, text]),
  );
  stage = await startStage(
    {
      acme: {
        networks: { intranet: ['127.0.0.0/8', '::1'] },
        users: [{ ...ALICE, totpSecret: SECRET }, BOB],
        directories: [people()],
      },
      asking: { ...stored, tests },
    },
    { files: Object.fromEntries(files) },
  );
  await stage.signIn('acme', 'alice', 'wiki');
  await stage.signIn('acme', 'bob', 'wiki');
});

afterAll(() => void directory.close());

describe("the effect of rules in AD FS's language", () => {
  it.each([
    ['applications/wiki', { accessRules: 'inside.rules' }],
    ['settings', { mfaRules: 'outside.rules' }],
  ])('is not judged where they ask where the user was: %s', async (item, fields) => {
    const { loses, unjudged } = await stage.effectOf('acme', item, fields);
    expect([loses, named(unjudged)]).toEqual([[], ['alice wiki', 'bob wiki']]);
    expect(unjudged[0].reason).toContain('where the user was');
  });

  it('is a second factor, and no loss, for a user who can show one', async () => {
    const effect = await stage.effectOf('acme', 'applications/wiki', { mfaRules: 'admins.rules' });
    expect(effect).toMatchObject({
      loses: [],
      changes: [{ user: 'alice', method: { to: 'mfa' } }],
    });
  });

  it('is not judged where their store does not answer', async () => {
    const fields = { accessRules: 'store.rules' };
    const { loses, unjudged } = await stage.effectOf('acme', 'applications/wiki', fields);
    expect([loses, named(unjudged)]).toEqual([[], ['alice wiki', 'bob wiki']]);
  });
});

describe("a rule's store is not contacted", () => {
  it("by a realm's tests, in an edit that is not saved", async () => {
    const before = connections;
    const directories = [{ ...people(), baseDn: 'dc=other' }];
    const { tests } = await stage.effectOf('asking', 'settings', { directories });
    expect(connections).toBe(before);
    expect(tests.failing[0].actual).toContain('the store People is not asked');
  });

  it('by explain', async () => {
    const before = connections;
    const args = ['explain', 'asking', '--application', 'desk', '--user', 'bob'];
    const { stdout } = await runCommand(args, { cwd: stage.broker.folder });
    expect(connections).toBe(before);
    expect(stdout).toContain('the store People is not asked');
  });
});

it('shows an editor no word of a file that holds no rules', async () => {
  const reply = await stage.edit('acme', 'applications/wiki', { accessRules: 'password.txt' });
  expect(reply.text).toContain('password.txt');
  expect(reply.text).not.toContain(FILES['password.txt']);
});

it("takes the user's address in Try", async () => {
  const trial = (more) =>
    stage.api.post('/realms/acme/try', { application: 'portal', user: 'bob', ...more });
  await stage.edit('acme', 'applications/portal', { accessRules: 'inside.rules' });
  expect((await trial()).body.code).toBe('access_denied');
  expect((await trial({ address: '127.0.0.9' })).body.outcome).toBe('succeeded');
  expect((await trial({ address: 'office' })).status).toBe(400);
});
