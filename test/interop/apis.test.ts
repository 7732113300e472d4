import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { decodeJwt, exportJWK, generateKeyPair, SignJWT } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { blocksIn } from '../flows/manual/pages.ts';
import { ALICE, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { callAs } from '../support/saml-requests.ts';
import { scratchFolder, writeFiles } from '../support/scratch.ts';
import { lacks } from '../support/tools.ts';

const [entries, api, localCheck, exchange] = blocksIn('docs/apis.md').map(({ text }) => text);
const env = { SHOP_SECRET: 'secret', ORDERS_SECRET: 'secret', BILLING_SECRET: 'secret' };
const { applications } = parse(entries);
const [shop] = applications;
const folder = scratchFolder();
let broker, issuer;

const call = (id, path, fields, headers) =>
  callAs({ settings: { id, clientSecret: 'secret' } }, `${issuer}/${path}`, fields, headers);

async function tokenOf(id, more = {}, headers = {}) {
  const [browser, reply] = [new Browser(), { redirect_uri: shop.replyUrls[0] }];
  const request = { client_id: id, response_type: 'code', scope: 'orders.read', ...reply, ...more };
  const page = await browser.open(`${issuer}/authorize?${new URLSearchParams(request)}`);
  const { code } = (await browser.signIn(page)).params;
  const fields = { grant_type: 'authorization_code', code, ...reply };
  return (await call(id, 'token', fields, headers)).access_token;
}

async function revoked(id) {
  const token = await tokenOf(id);
  await call(id, 'revoke', { token });
  return token;
}

async function bound() {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  const dpop = await new SignJWT({ htm: 'POST', htu: `${issuer}/token`, jti: crypto.randomUUID() })
    .setProtectedHeader({ alg: 'ES256', typ: 'dpop+jwt', jwk: await exportJWK(publicKey) })
    .setIssuedAt()
    .sign(privateKey);
  return tokenOf('bound', {}, { dpop });
}

const unscoped = () => tokenOf('shop', { scope: 'openid', resource: shop.apis[0].audience });

/** What the program's Flask application answers to each token. */
async function answersOf(program, path, tokens) {
  const requests = `
import json
for token in ${JSON.stringify(await Promise.all(tokens))}:
    answer = app.test_client().get("${path}", headers={"Authorization": "Bearer " + token})
    print(json.dumps(answer.json if answer.status_code == 200 else answer.status_code))
`;
  const text = program.replaceAll('https://sso.acme.example', broker.url) + requests;
  writeFiles(folder, { 'orders.py': text });
  const { stdout } = await promisify(execFile)(
    join(import.meta.dirname, 'peers/python-program'),
    ['authlib', '', join(folder, 'orders.py')],
    { env: { ...process.env, ...env } },
  );
  return stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

describe.skipIf(lacks('python3'))("the manual's API, with Authlib's resource protector", () => {
  const alice = { user: 'alice', email: ALICE.claims.email };

  beforeAll(async () => {
    const variants = [
      { ...shop, id: 'opaque', apis: [{ ...shop.apis[0], tokenFormat: 'opaque' }] },
      { ...shop, id: 'bound', dpop: 'required' },
    ];
    const acme = { users: [ALICE], applications: [...applications, ...variants] };
    broker = await startBroker({ realms: { acme }, env });
    issuer = `${broker.realm('acme')}/oidc`;
  });

  it('introspects JWTs and opaque tokens, and refuses revoked, bound and unscoped ones', async () => {
    const good = [tokenOf('shop'), tokenOf('opaque')];
    const bad = [revoked('shop'), revoked('opaque'), bound(), unscoped()];
    const answers = await answersOf(api, '/orders', [...good, ...bad]);
    expect(answers).toEqual([alice, alice, 401, 401, 401, 403]);
  });

  it('checks a JWT by itself, and so knows of no revocation', async () => {
    const program = api
      .replace('app = Flask', `${localCheck}\napp = Flask`)
      .replace('(Introspection())', '(validator)');
    const tokens = [tokenOf('shop'), revoked('shop'), bound(), unscoped()];
    expect(await answersOf(program, '/orders', tokens)).toEqual([alice, alice, 401, 403]);
  });

  it('gets a token for a second API, which introspects it', async () => {
    const route = `
@app.get("/invoices")
@protected("orders.read")
def invoices():
    return {"token": token_for_billing()}
`;
    const [{ token }] = await answersOf(api + exchange + route, '/invoices', [tokenOf('shop')]);
    expect(decodeJwt(token).roles).toBeUndefined();
    expect(await call('billing-api', 'introspect', { token })).toMatchObject({
      active: true,
      sub: 'alice',
      email: alice.email,
      act: { sub: 'orders-api' },
    });
  });
});
