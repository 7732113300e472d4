import { beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { startBroker } from '../../support/broker.ts';
import { clientOf, expectProblem, startAdmin, wiki } from './client.ts';

const [VIEWER, EDITOR] = ['viewer', 'editor'].map((role) => role.repeat(8));
const admins = [
  { name: 'viewer', role: 'viewer', realms: ['acme'], token: '${VIEWER}' },
  { name: 'editor', role: 'editor', realms: ['acme', 'staff'], token: '${EDITOR}' },
  { realm: 'staff', subject: 'root', role: 'editor' },
];
let broker, api, viewer, editor, operations;

beforeAll(async () => {
  const users = '../users.yaml';
  ({ broker, api } = await startAdmin({
    realms: {
      acme: { users, applications: ['c', 'a', 'd', 'b'].map((id) => wiki(id)) },
      other: { users },
      staff: {},
    },
    files: { 'admin.yaml': stringify({ version: 1, admins }), 'users.yaml': '- username: alice\n' },
    env: { VIEWER, EDITOR },
  }));
  [viewer, editor] = [clientOf(broker, VIEWER), clientOf(broker, EDITOR)];
  operations = Object.entries((await api.get('/openapi.json')).body.paths).flatMap(
    ([path, methods]) =>
      Object.entries(methods).map(([method, { requestBody, parameters }]) => ({
        method: method.toUpperCase(),
        path,
        send(client, realm) {
          const query = parameters.some(({ name }) => name === 'subject') ? '?subject=a' : '';
          const body = requestBody && { kind: 'metadata', content: 'a' };
          return client.send(
            this.method,
            path.replace('{realm}', realm).replace('{id}', 'a') + query,
            body,
          );
        },
      })),
  );
});

describe('a path with a broken escape', () => {
  it.each(['/realms/%zz', '/realms/acme/users/%c3'])(
    'is refused as a problem: %s',
    async (path) => {
      expectProblem(await api.get(path), 400, 'request_invalid');
    },
  );
});

describe('roles', () => {
  it('refuses every operation without a token', async () => {
    expect(operations.length).toBeGreaterThan(30);
    for (const operation of operations) {
      const reply = await operation.send(clientOf(broker, ''), 'acme');
      expectProblem(reply, 401, 'credentials_missing');
      expect([reply.headers.get('www-authenticate'), reply.body.detail]).toEqual([
        'Bearer',
        undefined,
      ]);
    }
  });

  // Try stores nothing.
  const isChange = ({ method, path }) => method !== 'GET' && !path.endsWith('/try');

  it('refuses every change by a viewer', async () => {
    for (const operation of operations.filter(isChange))
      expectProblem(await operation.send(viewer, 'acme'), 403, 'admin_forbidden');
  });

  it.each(['other', 'missing'])("refuses every operation on %s by acme's editor", async (realm) => {
    for (const operation of operations.filter(({ path }) => path.includes('{realm}')))
      expectProblem(await operation.send(editor, realm), 403, 'admin_forbidden');
  });

  it('lists only the realms that the admin may see', async () => {
    expect((await viewer.get('/realms')).body).toEqual({
      items: [{ id: 'acme', url: broker.realm('acme'), readOnly: false, faults: [] }],
    });
  });

  it("lets a realm's editor change it", async () => {
    expect((await editor.change('/realms/acme/settings', { name: 'Acme' })).status).toBe(200);
  });

  it("refuses a new address from one realm's editor", async () => {
    const url = `${broker.realm('other')}/oidc`;
    expectProblem(await editor.change('/realms/acme/settings', { url }), 403, 'admin_forbidden');
  });

  it("refuses one realm's editor a file that another realm reads too", async () => {
    expectProblem(
      await editor.post('/realms/acme/users', { username: 'eve' }),
      403,
      'admin_forbidden',
    );
    expect((await api.post('/realms/acme/users', { username: 'eve' })).status).toBe(201);
  });

  it('refuses an editor the realm through which a greater admin signs in', async () => {
    const reply = await editor.post('/realms/staff/users', { username: 'root', password: 'mine' });
    expectProblem(reply, 403, 'admin_forbidden');
    expect(reply.body.detail).toContain('can sign in through staff');
  });

  it('is closed until an admin is configured', async () => {
    const closed = await startBroker({ realms: { acme: {} } });
    expectProblem(await clientOf(closed).get('/realms'), 403, 'admin_closed');
  });
});

describe('requests', () => {
  const path = '/realms/acme/applications';

  it('pages without a gap, though an earlier item is deleted meanwhile', async () => {
    const first = (await api.get(`${path}?limit=2`)).body;
    await api.remove(`${path}/b`);
    const second = (await api.get(`${path}?limit=2&cursor=${first.next}`)).body;
    expect([...first.items, ...second.items].map(({ id }) => id)).toEqual(['a', 'b', 'c', 'd']);
    expect(second.next).toBeUndefined();
  });

  it.each(['', '/nothing', '/realms/missing', '/realms/missing/users', `${path}/missing`])(
    'finds nothing at "%s"',
    async (address) => expectProblem(await api.get(address), 404, 'not_found'),
  );

  it.each(['?limit=0', '?limit=1001', '?limit=many', '?subjet=alice'])('refuses %s', async (rest) =>
    expectProblem(await api.get(path + rest), 400, 'request_invalid'),
  );

  it('refuses another method, and names those that it takes', async () => {
    const reply = await api.send('PATCH', `${path}/a`, {});
    expectProblem(reply, 405, 'method_not_allowed');
    expect(reply.headers.get('allow')).toBe('GET, PUT, DELETE');
  });

  it('refuses a body of another type', async () => {
    const reply = await api.send('POST', path, '{}', { 'content-type': 'text/plain' });
    expectProblem(reply, 415, 'media_type_unsupported');
  });

  it('refuses broken JSON without quoting it', async () => {
    const reply = await api.post(path, '{ "clientSecret": hidden }');
    expectProblem(reply, 400, 'request_invalid');
    expect(reply.text).not.toContain('hidden');
  });

  it.each(['[]', 'null', '{ "__proto__": {} }', `{ "a": ${'['.repeat(9999)}${']'.repeat(9999)} }`])(
    'refuses JSON that is no item (%#)',
    async (body) => expectProblem(await api.post(path, body), 422, 'edit_invalid'),
  );

  it('refuses a body that is too large', async () => {
    expectProblem(await api.post(path, { name: 'x'.repeat(2 ** 20) }), 413, 'message_too_large');
  });
});

// Last, for it shuts this address out.
it('refuses wrong tokens, and throttles them', async () => {
  const stranger = clientOf(broker, 'wrong');
  for (let n = 0; n < 10; n++)
    expectProblem(await stranger.get('/realms'), 401, 'admin_token_invalid');
  expectProblem(await stranger.get('/realms'), 429, 'credentials_throttled');
});
