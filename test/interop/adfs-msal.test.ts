import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { decodeJwt } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { ALICE, PASSWORD, startBroker } from '../support/broker.ts';
import { curlBrowser } from '../support/curl.ts';
import { freePort } from '../support/ports.ts';
import { atEnd, scratchFolder } from '../support/scratch.ts';
import { lacks } from '../support/tools.ts';

const API = 'https://orders.acme.example';
const SECRET = 'the secret of the portal';
const apis = [{ audience: API, scopes: ['read'], application: 'orders' }];

/** It does one step for each line that it reads, and prints a line of JSON. */
const program = (url) => `
import json, msal, msal.mex, requests, urllib.parse
def say(value): print(json.dumps(value))
authority, scopes = "${url}/adfs", ["${API}/read"]

input()
web = msal.ConfidentialClientApplication("portal", "${SECRET}", authority=authority)
flow = web.initiate_auth_code_flow(scopes, redirect_uri="${url}/nowhere")
say(flow)
say(web.acquire_token_by_auth_code_flow(flow, dict(urllib.parse.parse_qsl(input()))))
input()
account = web.get_accounts()[0]
say([web.acquire_token_silent(scopes, account, force_refresh=one) for one in (False, True)])
input()
say(web.acquire_token_for_client(["${API}/.default"]))
input()
tool = msal.PublicClientApplication("tool", authority=authority)
flow = tool.initiate_device_flow(scopes)
say(flow)
input()
say(tool.acquire_token_by_device_flow(flow))
input()
say(msal.mex.send_request(authority + "/services/trust/mex", requests.Session()))
`;

describe.skipIf(lacks('python3', 'curl'))('MSAL for Python, with an /adfs authority', () => {
  let broker, step;

  beforeAll(async () => {
    const port = await freePort();
    const url = `https://127.0.0.1:${port}`;
    const applications = [
      { id: 'orders', protocol: 'wstrust', entityId: API, claims: ['email'] },
      {
        id: 'portal',
        protocol: 'oidc',
        clientSecret: SECRET,
        replyUrls: [`${url}/nowhere`],
        grants: ['authorization_code', 'refresh_token', 'client_credentials'],
        apis,
      },
      { id: 'tool', protocol: 'oidc', grants: ['device_code', 'refresh_token'], apis },
    ];
    const acme = { url, addresses: 'adfs', users: [ALICE], applications };
    broker = await startBroker({ realms: { acme }, port, tls: true });
    const file = join(scratchFolder({ 'program.py': program(url) }), 'program.py');
    const script = join(import.meta.dirname, 'peers/python-program');
    const python = spawn(script, ['msal', broker.caFile, file], {
      stdio: ['pipe', 'pipe', 'inherit'],
    });
    atEnd(() => void python.kill());
    const lines = createInterface(python.stdout)[Symbol.asyncIterator]();
    step = async (line = '') => {
      python.stdin.write(`${line}\n`);
      return JSON.parse((await lines.next()).value);
    };
  });

  /** Sends the first form of each page in turn, with those fields. */
  async function walk(url, forms, ...lastFlags) {
    const browser = curlBrowser(['--cacert', broker.caFile]);
    let page = await browser.open(url);
    for (const fields of forms) {
      const form = page.$('form').first();
      const all = [
        ...form
          .find('[type=hidden]')
          .toArray()
          .map(({ attribs }) => [attribs.name, attribs.value]),
        ...Object.entries(fields),
      ];
      page = await browser.open(
        form.attr('action'),
        '-d',
        String(new URLSearchParams(Object.fromEntries(all))),
        ...lastFlags,
      );
    }
    return page;
  }

  const ALICES = { username: 'alice', password: PASSWORD };
  const forOrders = (more) => ({
    iss: `http://127.0.0.1:${broker.port}/adfs/services/trust`,
    aud: API,
    scp: 'read',
    ...more,
  });
  const claimsIn = (result) =>
    decodeJwt(result.access_token ?? expect.unreachable(JSON.stringify(result)));

  it('signs a user in by the code flow', async () => {
    const { body } = await walk((await step()).auth_uri, [ALICES], '-D', '-');
    const result = await step(/^location: \S+\/nowhere\?(\S+)/im.exec(body)[1]);
    expect(claimsIn(result)).toMatchObject(forOrders({ email: 'alice@acme.example' }));
    expect(result.id_token_claims.iss).toBe(`${broker.url}/adfs`);
  });

  it('finds the token in its cache, and refreshes it', async () => {
    const results = await step();
    expect(results.map((one) => one.token_source)).toEqual(['cache', 'identity_provider']);
    expect(claimsIn(results[1])).toMatchObject(forOrders({ email: 'alice@acme.example' }));
  });

  it('gets a token for the client itself', async () => {
    expect(claimsIn(await step())).toMatchObject(forOrders({ sub: 'portal' }));
  });

  it('signs a user in by the device flow', async () => {
    const { verification_uri, user_code } = await step();
    await walk(verification_uri, [{ user_code }, ALICES, {}]);
    expect(claimsIn(await step())).toMatchObject(forOrders({ email: 'alice@acme.example' }));
  });

  it("finds WS-Trust's endpoint for passwords", async () => {
    expect((await step()).address).toBe(`${broker.url}/adfs/services/trust/13/usernamemixed`);
  });
});
