import { beforeAll, expect, it } from 'vitest';
import { ConsoleModule } from '../../../dist/admin/console/console.module.js';
import { BOB } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { clientOf, startAdmin, wiki } from '../api/client.ts';
import { adminFile } from '../console/console.ts';

const ALL = ['viewer', 'helpdesk', 'editor'];
const READERS = ['viewer', 'editor'];
const HELPERS = ['helpdesk', 'editor'];
const EDITORS = ['editor'];

/** Who may use a route, below `/admin`. The first row that fits decides, so a new route is closed to a helpdesk. */
const TABLE = [
  [/^GET (\/api)?(\/realms|\/find|\/openapi\.json)?$/, ALL],
  [/^GET (\/api)?\/realms\/:realm\/(users|people|sessions|grants|traces)$/, ALL],
  [/^GET (\/api)?\/realms\/:realm\/(users|people|traces)\/:\w+(\/factors)?$/, ALL],
  [/^POST \/api\/realms\/:realm\/users\/:id\/(invitation|reset|disable|enable)$/, HELPERS],
  [/^DELETE \/api\/realms\/:realm\/users\/:id\/(lockout|factors)/, HELPERS],
  [/^DELETE \/api\/realms\/:realm\/(sessions|grants|access)/, HELPERS],
  [/^POST \/realms\/:realm\/people\/:subject\/(?!edit|delete)/, HELPERS],
  [/^POST \/realms\/:realm\/sessions$/, HELPERS],
  [/^POST (\/api)?\/realms\/:realm\/try$/, READERS],
  [/^GET \/realms\/:realm\/(add\/|.*\/(new|edit|delete|secret)$)/, EDITORS],
  [/^GET .*\/history\/:id\/restore$/, EDITORS],
  [/^GET \/(new-realm|realms\/:realm\/(remove|keys\/rotate))$/, EDITORS],
  [/^GET /, READERS],
  [/./, EDITORS],
];

const VALUES = { realm: 'acme', kind: 'applications', subject: 'bob', id: 'bob', etag: 'any' };
const METHODS = ['GET', 'POST'];
const tokenOf = (role) => role.repeat(8);

let broker, routes;

/** All but the ways in and out, which have no role. */
function consoleRoutes() {
  const guarded = Reflect.getMetadata('controllers', ConsoleModule).filter((controller) =>
    Reflect.hasMetadata('__guards__', controller),
  );
  return guarded.flatMap((controller) =>
    Object.values(Object.getOwnPropertyDescriptors(controller.prototype))
      .filter(({ value }) => value && Reflect.hasMetadata('method', value))
      .flatMap(({ value }) =>
        [Reflect.getMetadata('path', controller)].flat().flatMap((base) =>
          [Reflect.getMetadata('path', value)].flat().map((own) => {
            const method = METHODS[Reflect.getMetadata('method', value)];
            const path = `${base}/${own}`.replace(/^admin|\/+$/g, '');
            const send = (url, token) =>
              new Browser().send(
                {
                  url: `${broker.url}/admin${url}?reference=a`,
                  fields: method === 'POST' ? VALUES : undefined,
                },
                { headers: { authorization: `Bearer ${token}` }, follow: false },
              );
            return { method, path, send };
          }),
        ),
      ),
  );
}

function apiRoutes({ paths }) {
  return Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([verb, { requestBody, parameters }]) => {
      const method = verb.toUpperCase();
      const query = parameters.some(({ name }) => name === 'subject') ? '?subject=bob' : '';
      const body = requestBody && { kind: 'metadata', content: 'a' };
      const send = async (url, token) => {
        const response = await fetch(`${broker.url}/admin${url}${query}`, {
          method,
          headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
          body: JSON.stringify(body),
        });
        return {
          status: response.status,
          code: response.ok ? undefined : (await response.json()).code,
        };
      };
      return { method, path: `/api${path.replace(/\{(\w+)\}/g, ':$1')}`, send };
    }),
  );
}

beforeAll(async () => {
  const roles = [...ALL, 'stranger'];
  const entry = (name) => ({ name, token: `\${${name}}`, role: name });
  const stage = await startAdmin({
    realms: { acme: { users: [BOB], applications: [wiki('bob')] }, other: {} },
    files: {
      'admin.yaml': adminFile(...ALL.map(entry), {
        ...entry('stranger'),
        role: 'helpdesk',
        realms: ['other'],
      }),
    },
    env: Object.fromEntries(roles.map((role) => [role, tokenOf(role)])),
  });
  ({ broker } = stage);
  routes = [...consoleRoutes(), ...apiRoutes((await stage.api.get('/openapi.json')).body)];
  // Last, since an editor's takes the realm from all the others.
  const removal = routes.findIndex(
    ({ method, path }) => `${method} ${path}` === 'DELETE /api/realms/:realm',
  );
  routes.push(...routes.splice(removal, 1));
});

/** The routes at which this token does not fare as `isAllowed` has it. */
async function surprises(token, isAllowed) {
  const found = [];
  for (const { method, path, send } of routes) {
    const route = `${method} ${path}`;
    const url = path.replace(/:(\w+)/g, (_, name) => VALUES[name] ?? 'none');
    const { status, code } = await send(url, token);
    const isRefused = status === 403 && code === 'admin_forbidden';
    if (status >= 500 || isRefused === isAllowed(route)) found.push(`${route}: ${status} ${code}`);
  }
  return found;
}

const rolesAt = (route) => TABLE.find(([pattern]) => pattern.test(route))[1];

it('knows the routes of the console and of the API, and a route for each row', () => {
  const names = routes.map(({ method, path }) => `${method} ${path}`);
  expect(names).toEqual(expect.arrayContaining(['GET /realms/:realm/users', 'GET /api/realms']));
  expect(TABLE.filter(([pattern]) => !names.some((name) => pattern.test(name)))).toEqual([]);
});

it("refuses another realm's helpdesk at every route of this realm", async () => {
  const isAllowed = (route) => !route.includes(':realm') && rolesAt(route).includes('helpdesk');
  expect(await surprises(tokenOf('stranger'), isAllowed)).toEqual([]);
});

it.each(ALL)('lets the role %s use its routes, and no other', async (role) => {
  expect(await surprises(tokenOf(role), (route) => rolesAt(route).includes(role))).toEqual([]);
});

it.each(['application=bob', 'trustedIdp=any'])('lets no helpdesk end %s', async (query) => {
  const desk = clientOf(broker, tokenOf('helpdesk'));
  expect((await desk.delete(`/realms/acme/access?${query}`)).status).toBe(403);
});

it('shows a helpdesk only the tabs and links that it can open', async () => {
  const open = (url) =>
    new Browser().open(url, { headers: { authorization: `Bearer ${tokenOf('helpdesk')}` } });
  for (const path of ['', '/realms/other/users', '/realms/acme/people/bob']) {
    const { $ } = await open(`${broker.url}/admin${path}`);
    for (const { attribs } of $('a').toArray())
      expect((await open(attribs.href)).status, attribs.href).toBe(200);
  }
});
