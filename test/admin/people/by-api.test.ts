import { beforeAll, describe, expect, it } from 'vitest';
import { PASSWORD } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { clientOf, expectProblem } from '../api/client.ts';
import { signedIn, withToken } from '../console/console.ts';
import { DESK, startStage, user } from './stage.ts';

let stage, desk;

beforeAll(async () => {
  const events = { keep: '1d' };
  stage = await startStage({
    users: [
      user('alice', { displayName: 'Alice Smith' }),
      user('ben', { givenName: 'Ben', surname: 'Twin' }),
      user('cy', { name: 'alice' }),
      user('new', {}, { password: undefined }),
    ],
    realms: {
      staff: { events, users: [user('olga'), user('pat')] },
      shop: { events },
      other: { events },
    },
    admins: [{ realm: 'staff', subject: 'olga', role: 'viewer', realms: ['shop'] }],
  });
  ({ desk } = stage);
  for (const [username, name] of [
    ['sam', 'Sam Stored'],
    ['tom', 'Ben Twin'],
    ['eve', 'alice@acme.example'],
  ])
    await stage.api.post('/realms/acme/users', { username, password: PASSWORD, claims: { name } });
});

const items = async (path) => (await stage.api.get(`/realms/${path}`)).body.items;
const found = async (name) =>
  (await items(`acme/people?search=${encodeURIComponent(name)}`)).map(({ subject }) => subject);

describe('a display name', () => {
  it.each([
    ['alice smith', ['alice']],
    ['SAM STORED', ['sam']],
    ['Ben Twin', ['ben', 'tom']],
    ['alice', ['alice', 'cy']],
    ['alice@acme.example', ['alice']],
    ['Sam St', []],
  ])('%s finds %j', async (name, subjects) => expect(await found(name)).toEqual(subjects));

  it('is found by its first letters in the list of users', async () => {
    expect((await items('acme/users?search=ben%20t')).map(({ id }) => id)).toEqual(['ben', 'tom']);
  });

  it("ends nobody's access if several have it, and gives way to a username", async () => {
    const reply = await desk.delete('/realms/acme/access?subject=Ben%20Twin');
    expectProblem(reply, 400, 'request_invalid');
    expect((await desk.get('/realms/acme/people/alice')).body.subject).toBe('alice');
  });

  it("signs nobody in, and spoils nobody's address", async () => {
    expect((await stage.tryPassword('Sam Stored', PASSWORD)).code).toBe('credentials_invalid');
    expect((await desk.get('/realms/acme/people/alice')).body.sharedAddresses).toEqual([]);
  });

  it('finds her no more once it has changed', async () => {
    await stage.api.change('/realms/acme/users/sam', { claims: { name: 'Sam Newman' } });
    expect([await found('Sam Stored'), await found('Sam Newman')]).toEqual([[], ['sam']]);
  });
});

it('shows whether a user of the files has taken up her invitation', async () => {
  const person = async () => (await desk.get('/realms/acme/people/new')).body;
  expect((await person()).link).toBeUndefined();
  const { url } = (await desk.post('/realms/acme/users/new/invitation')).body;
  expect(await person()).toMatchObject({ hasPassword: false, link: { purpose: 'invitation' } });
  const browser = new Browser();
  await browser.submit(await browser.open(url), { password: 'seven green herons wade by' });
  const { hasPassword, link } = await person();
  expect([hasPassword, link]).toEqual([true, undefined]);
});

describe('a delete with report=true', () => {
  const first = async (list, subject) =>
    `/realms/acme/${list}/${(await items(`acme/${list}?subject=${subject}`))[0].id}`;

  it('names the application and the IdP that a session did not reach', async () => {
    await stage.signIn({ subject: 'carol' });
    const path = await first('sessions', 'carol');
    expectProblem(await desk.delete(`${path}?report=yes`), 400, 'request_invalid');
    expect(await desk.delete(`${path}?report=true`)).toMatchObject({
      status: 200,
      body: { ended: { sessions: 1, told: [], notTold: ['portal'], idpsNotTold: ['partner'] } },
    });
  });

  it("names a grant's application, and is otherwise 204 with no body", async () => {
    await stage.signIn('ben');
    const { body } = await desk.delete(`${await first('grants', 'ben')}?report=true`);
    expect(body.ended).toMatchObject({ sessions: 0, grants: 1, notTold: ['portal'] });
    expect(await desk.delete(await first('sessions', 'ben'))).toMatchObject({
      status: 204,
      text: '',
    });
  });

  it('says what the removal of a factor ended', async () => {
    await stage.signIn('cy');
    const { body } = await desk.delete('/realms/acme/users/CY/factors?report=true');
    expect(body.ended).toMatchObject({ sessions: 1, grants: 1, notTold: ['portal'] });
  });
});

describe('sign-ins to the console', () => {
  const kept = async (id, query) =>
    (await items(`${id}/events?${query}`)).filter(({ action }) => action === 'admin_sign_in');
  const counts = (query) =>
    Promise.all(['staff', 'shop', 'other'].map(async (id) => (await kept(id, query)).length));

  it('are events of the realms that the admin can see, and of her own', async () => {
    await signedIn(stage.broker, 'olga', 'staff');
    await withToken(stage.broker, DESK);
    expect(await counts('by=olga')).toEqual([1, 1, 0]);
    expect(await kept('other', 'by=desk')).toMatchObject([
      { kind: 'sign_in', by: 'token desk', address: '127.0.0.1' },
    ]);
  });

  it('are failures of her realm, for a user who is no admin', async () => {
    await signedIn(stage.broker, 'pat', 'staff');
    expect(await counts('kind=failure')).toEqual([1, 0, 0]);
    expect(await kept('staff', 'subject=pat')).toMatchObject([{ code: 'admin_unknown' }]);
  });

  it('are failures of every realm for a wrong token, which is not kept', async () => {
    await withToken(stage.broker, 'mistyped');
    await clientOf(stage.broker, 'mistyped').get('/realms');
    const events = await kept('other', 'kind=failure');
    expect(events.map(({ code }) => code)).toEqual(['admin_token_invalid', 'admin_token_invalid']);
    expect(JSON.stringify(events)).not.toContain('mistyped');
  });
});
