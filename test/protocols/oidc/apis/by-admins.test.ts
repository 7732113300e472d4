import { beforeAll, describe, expect, it } from 'vitest';
import { TOKEN } from '../../../admin/api/client.ts';
import { faultAt, startConsole } from '../../../admin/console/forms/stage.ts';
import { INACTIVE, ORDERS, partiesAt, REALM } from './parties.ts';

const ADD = '/add/applications?protocol=oidc';
let at, parties;

beforeAll(async () => {
  at = await startConsole({ realms: { acme: REALM } });
  parties = partiesAt(at.broker.realm('acme'));
});

const asAdmin = (method, path) =>
  fetch(`${at.broker.url}/admin/api/realms/acme${path}`, {
    method,
    headers: { authorization: `Bearer ${TOKEN}` },
  });

describe('an admin', () => {
  it('adds an API in the console by its audience, and is shown where it introspects', async () => {
    const page = await at.change(ADD, { id: 'new-api', introspects: ORDERS });
    expect(page.$('main').text()).toContain(`${at.broker.realm('acme')}/oidc/introspect`);
    expect(at.peer('new-api')).toEqual({
      id: 'new-api',
      protocol: 'oidc',
      clientSecret: expect.any(String),
      introspects: [ORDERS],
      claims: expect.any(Array),
    });
  });

  it('is told at the field that an API needs a secret', async () => {
    const page = await at.change(ADD, { id: 'open', introspects: ORDERS, withSecret: undefined });
    expect(faultAt(page, 'introspects')).toContain('clientSecret');
  });

  it("ends a client's access, and its JWTs are inactive", async () => {
    const tokens = [(await parties.signIn('jwt')).access_token, await parties.ownToken('jwt')];
    const answers = () => Promise.all(tokens.map((token) => parties.ask('plain', token)));
    expect(await answers()).toMatchObject([{ active: true }, { active: true }]);
    await asAdmin('DELETE', '/access?application=jwt');
    expect(await answers()).toEqual([INACTIVE, INACTIVE]);
    expect((await parties.ask('plain', await parties.ownToken('jwt'))).active).toBe(true);
  });

  it('reads in a trace why a token was inactive', async () => {
    await parties.ask('billing', await parties.ownToken('opaque'));
    const { reference } = await at.broker.logged({
      code: 'token_inactive',
      application: 'billing',
    });
    await expect
      .poll(async () => (await asAdmin('GET', `/traces/${reference}`)).text(), { timeout: 10_000 })
      .toContain(`it is for ${ORDERS}`);
  });
});
