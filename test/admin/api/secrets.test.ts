import { symlinkSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { ALICE, PASSWORD_HASH } from '../../support/broker.ts';
import { newKeyPair } from '../../support/key-pairs.ts';
import { startMockServer } from '../../support/mock-server.ts';
import { expectFault, KEPT, startAdmin, wiki } from './client.ts';

const ENV = { SECRET: 'hidden-in-a-variable', RULE: 'claims.email' };
const client = (id, clientSecret) => ({
  id,
  protocol: 'oidc',
  clientSecret,
  grants: ['client_credentials'],
});
const github = (id, clientSecret) => ({ id, preset: 'github', clientId: 'a', clientSecret });
const outside = newKeyPair();
const saml = (id, certificate) => ({ ...wiki(id), protocol: 'saml', certificates: [certificate] });
const SIGNED = {
  id: 'signed',
  protocol: 'oidc',
  issuer: (await startMockServer({})).url,
  clientId: 'a',
  secretKey: { team: 't', keyId: 'k', file: 'secret.pem' },
};
let broker, api, pathOf, read;

beforeAll(async () => {
  ({ broker, api, pathOf, read } = await startAdmin({
    realms: {
      acme: {
        users: [{ ...ALICE, sharedSecret: 'hidden-shared-secret' }],
        applications: [
          client('plain', 'hidden-in-the-file'),
          client('filled', '${SECRET}'),
          client('fallback', '${UNSET:-hidden-as-a-default}'),
          client('reset', 'hidden-at-first'),
          saml('outside', outside.certificateFile),
        ],
        trustedIdps: [github('plain', 'hidden-upstream'), github('filled', '${SECRET}'), SIGNED],
      },
      faulty: { applications: [wiki('crm')] },
      mistyped: {},
      tables: {
        methods: { password: { level: '2' } },
        users: [{ username: 'bob', claims: { mustChangePassword: 'yes' } }],
        trustedIdps: [{ ...SIGNED, secretKey: undefined, methods: { password: 'pwd' } }],
      },
      apart: { users: 'users.yaml' },
    },
    files: {
      'acme/ca.pem': outside.certificate,
      'apart/users.yaml': '[]',
      'faulty/other.pem': outside.certificate,
      'acme/secret.pem': newKeyPair({ type: 'P-256' }).key,
    },
    env: ENV,
  }));
});

describe('secrets', () => {
  it.each(['applications', 'trusted-idps', 'users'])(
    'of %s are not returned, and writing back what was read keeps them',
    async (collection) => {
      const before = read('acme');
      const { text, body } = await api.get(`/realms/acme/${collection}`);
      expect(text).toContain(KEPT);
      expect(text).not.toMatch(/hidden|argon2/);
      for (const { id, etag, value } of body.items) {
        const reply = await api.put(`/realms/acme/${collection}/${id}`, value, etag);
        expect([reply.status, reply.etag, reply.body]).toEqual([200, etag, value]);
      }
      expect(read('acme')).toBe(before);
      expect(before).toContain(PASSWORD_HASH);
    },
  );

  it.each([
    ['settings', { methods: { password: { level: 2 } } }],
    ['users/bob', { claims: { mustChangePassword: 'yes' } }],
    ['trusted-idps/signed', { methods: { password: 'pwd' } }],
  ])("are not seen in the names of a table's entries, in %s", async (path, shown) => {
    expect((await api.get(`/realms/tables/${path}`)).body).toMatchObject(shown);
  });

  it("do not bar a table's entry that is named like one", async () => {
    const parameters = { secretKey: 'a', next_password: 'b' };
    const reply = await api.change('/realms/tables/trusted-idps/signed', { parameters });
    expect(reply.body).toMatchObject({ parameters });
  });

  it('are not returned under a mistyped name', async () => {
    writeFileSync(pathOf('mistyped'), 'version: 1\napplications: [{ id: a, clientSecrt: hidden }]');
    expect((await api.get('/realms/mistyped/applications/a')).body).toEqual({
      id: 'a',
      clientSecrt: KEPT,
    });
  });

  it("are not told by a fault's message", async () => {
    writeFileSync(pathOf('faulty'), `${read('faulty')}    metadata: \${SECRET}\n`);
    await broker.logged({ event: 'realm_broken', realm: 'faulty' });
    const replies = [
      await api.get('/realms/faulty'),
      await api.change('/realms/faulty/applications/crm', { name: 'CRM' }),
      await api.post('/realms/faulty/applications', wiki()),
    ];
    for (const { text } of replies) {
      expect(text).toContain('${SECRET} cannot be read');
      expect(text).not.toContain('hidden');
    }
  });

  it("are not told by a fault in the users' own file", async () => {
    writeFileSync(pathOf('apart', 'users.yaml'), '- { username: a, certificates: ["${SECRET}"] }');
    const reply = await api.post('/realms/apart/applications', wiki());
    expectFault(reply, undefined, '${SECRET} cannot be read');
    expect(reply.text).not.toContain('hidden');
  });

  it.each([
    { metadata: 'realm.yaml' },
    { metadata: 'secret.pem' },
    { certificates: ['realm.yaml'] },
    { ca: { subject: 'CN=a', certificates: ['ca.pem'], crls: ['realm.yaml'] } },
  ])('are not quoted from a file that is named as %j', async (fields) => {
    const reply = await api.post('/realms/acme/applications', {
      ...wiki(),
      protocol: 'saml',
      ...fields,
    });
    expect(reply.body.code).toBe('edit_invalid');
    expect(reply.text).not.toMatch(/hidden|version:|PRIVATE/);
  });

  it('can be reset, which ends the old one', async () => {
    const tokenStatus = async (secret) => {
      const body = new URLSearchParams({ grant_type: 'client_credentials' });
      const headers = { authorization: `Basic ${btoa(`reset:${secret}`)}` };
      const { token_endpoint: url } = await (
        await fetch(`${broker.realm('acme')}/oidc/.well-known/openid-configuration`)
      ).json();
      return (await fetch(url, { method: 'POST', body, headers })).status;
    };
    const { clientSecret } = (await api.post('/realms/acme/applications/reset/secret')).body;
    expect([await tokenStatus(clientSecret), await tokenStatus('hidden-at-first')]).toEqual([
      200, 401,
    ]);
    expect((await api.get('/realms/acme/applications/reset')).body.clientSecret).toBe(KEPT);
    expect(JSON.stringify(broker.log)).not.toContain(clientSecret);
  });

  it('refuses to reset one that a variable holds', async () => {
    expectFault(
      await api.post('/realms/acme/applications/filled/secret'),
      'clientSecret',
      'variable',
    );
  });

  it('refuses to keep one that is not there', async () => {
    expectFault(
      await api.post('/realms/acme/applications', client('copy', KEPT)),
      'clientSecret',
      'no value to keep',
    );
  });

  it.each([
    ['plain', { tokenUrl: 'https://other.example/token' }],
    ['plain', { preset: 'facebook' }],
    ['filled', { profileUrl: 'https://other.example/me' }],
  ])('refuses to keep the %s one with %j', async (id, fields) => {
    expectFault(
      await api.change(`/realms/acme/trusted-idps/${id}`, fields),
      'clientSecret',
      'given again',
    );
  });

  it('calls an address that the protocol does not have an unknown setting', async () => {
    const reply = await api.change('/realms/acme/trusted-idps/plain', { apiHost: 'other.example' });
    expectFault(reply, 'apiHost', 'is not a known setting');
  });

  it('takes a new address together with its secret', async () => {
    const fields = { tokenUrl: 'https://other.example/token', clientSecret: 'known' };
    expect((await api.change('/realms/acme/trusted-idps/plain', fields)).status).toBe(200);
  });

  it('refuses to sign secrets with a stored key for another address', async () => {
    const tokenUrl = 'https://other.example/token';
    expectFault(
      await api.change('/realms/acme/trusted-idps/signed', { tokenUrl }),
      'secretKey',
      'file only',
    );
    expectFault(
      await api.post('/realms/acme/trusted-idps', { ...SIGNED, id: 'b' }),
      'secretKey',
      'file only',
    );
  });
});

describe('environment variables', () => {
  it.each([
    ['a new one', 'applications/plain', { name: '${RULE}' }, 'name'],
    ['one with a default', 'applications/plain', { name: '${RULE:-x}' }, 'name'],
    ['one moved to another field', 'applications/filled', { name: '${SECRET}' }, 'name'],
    ["another item's", 'applications/plain', { clientSecret: '${SECRET}' }, 'clientSecret'],
    ['one in new text', 'applications/filled', { clientSecret: 'a${SECRET}' }, 'clientSecret'],
    ['one as a claim', 'users/alice', { claims: { role: ['${SECRET}'] } }, 'claims.role[0]'],
    ['one as a password', 'users/alice', { password: '${SECRET}' }, 'password'],
    ['one in the settings', 'settings', { name: '${SECRET}' }, 'name'],
  ])('refuses %s', async (_name, path, fields, field) => {
    expectFault(await api.change(`/realms/acme/${path}`, fields), field, 'environment variable');
  });

  it('takes an escaped one as text', async () => {
    expect((await api.change('/realms/acme/settings', { name: '$${SECRET}' })).status).toBe(200);
    expect(await (await fetch(`${broker.realm('acme')}/`)).text()).toContain('${SECRET}');
  });
});

describe("files outside the realm's folder", () => {
  beforeAll(() => {
    symlinkSync(outside.certificateFile, pathOf('acme', 'link.pem'));
    symlinkSync(dirname(outside.certificateFile), pathOf('acme', 'folder'));
  });

  it.each([
    ['an absolute path, though another item names it', outside.certificateFile],
    ['a path that leads up', '../faulty/other.pem'],
    ['a link', 'link.pem'],
    ['a linked folder', 'folder/certificate.pem'],
    ['a missing file in the same words', 'folder/missing.pem'],
  ])('refuses %s', async (_name, file) => {
    expectFault(
      await api.post('/realms/acme/applications', saml('new', file)),
      'certificates[0]',
      "inside the realm's folder",
    );
  });

  it('keeps one that the operator has named', async () => {
    expect((await api.change('/realms/acme/applications/outside', { name: 'Out' })).status).toBe(
      200,
    );
  });
});
