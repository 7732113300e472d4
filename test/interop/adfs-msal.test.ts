import { beforeAll, describe, expect, it } from 'vitest';
import { ALICE, PASSWORD, startBroker } from '../support/broker.ts';
import { freePort } from '../support/ports.ts';
import { lacks } from '../support/tools.ts';
import { claimsIn, msalProgram, walk } from './msal.ts';

const API = 'https://orders.acme.example';
const SECRET = 'the secret of the portal';
const apis = [{ audience: API, scopes: ['read'], application: 'orders' }];

// The code flow is in from-adfs.ts.
const program = (url) => `
import json, msal, msal.mex, requests
def say(value): print(json.dumps(value))
authority, scopes = "${url}/adfs", ["${API}/read"]

input()
web = msal.ConfidentialClientApplication("portal", "${SECRET}", authority=authority)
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
        grants: ['client_credentials'],
        apis,
      },
      { id: 'tool', protocol: 'oidc', grants: ['device_code', 'refresh_token'], apis },
    ];
    const acme = { url, addresses: 'adfs', users: [ALICE], applications };
    broker = await startBroker({ realms: { acme }, port, tls: true });
    step = msalProgram(broker, program(url));
  });

  const ALICES = { username: 'alice', password: PASSWORD };
  const forOrders = (more) => ({
    iss: `http://127.0.0.1:${broker.port}/adfs/services/trust`,
    aud: API,
    scp: 'read',
    ...more,
  });

  it('gets a token for the client itself', async () => {
    expect(claimsIn(await step())).toMatchObject(forOrders({ sub: 'portal' }));
  });

  it('signs a user in by the device flow', async () => {
    const { verification_uri, user_code } = await step();
    await walk(broker, verification_uri, [{ user_code }, ALICES, {}]);
    expect(claimsIn(await step())).toMatchObject(forOrders({ email: 'alice@acme.example' }));
  });

  it("finds WS-Trust's endpoint for passwords", async () => {
    expect((await step()).address).toBe(`${broker.url}/adfs/services/trust/13/usernamemixed`);
  });
});
