import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { runInThisContext } from 'node:vm';
import { auth, UnauthorizedError } from '@modelcontextprotocol/sdk/client/auth.js';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { decodeJwt } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { blocksIn } from '../flows/manual/pages.ts';
import { ALICE, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { freePort } from '../support/ports.ts';
import { atEnd } from '../support/scratch.ts';

const [settings, server, customFetch] = blocksIn('docs/mcp.md').map(({ text }) => text);
const TOKEN = 'an-initial-access-token';
const CALLBACK = 'http://localhost:6274/callback';
const sites = {};
let broker;

const inRealm = (realm, text) =>
  text
    .replaceAll('https://sso.acme.example/realms/acme', broker.realm(realm))
    .replaceAll('https://tools.acme.example', sites[realm]);

beforeAll(async () => {
  const realms = {};
  const ways = { open: {}, closed: { open: false, token: TOKEN } };
  for (const [realm, way] of Object.entries(ways)) {
    sites[realm] = `http://127.0.0.1:${await freePort()}`;
    const { registration } = parse(settings.replace('https://tools.acme.example', sites[realm]));
    realms[realm] = { users: [ALICE], registration: { ...registration, ...way } };
  }
  broker = await startBroker({ realms });
  for (const realm of Object.keys(ways)) {
    const program = inRealm(realm, server).replace('3000', new URL(sites[realm]).port);
    const child = spawn(process.execPath, ['--input-type=module', '-e', program], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    atEnd(() => child.kill());
    await once(child.stdout, 'data');
  }
});

/** All that the SDK leaves to its host: storage, and a browser. */
function host(metadata = {}) {
  const kept = {};
  return {
    kept,
    redirectUrl: CALLBACK,
    clientMetadata: {
      client_name: 'Sample agent',
      redirect_uris: [CALLBACK],
      grant_types: ['authorization_code', 'refresh_token'],
      response_types: ['code'],
      ...metadata,
    },
    clientInformation: () => kept.client,
    saveClientInformation: (client) => void (kept.client = client),
    tokens: () => kept.tokens,
    saveTokens: (tokens) => void (kept.tokens = tokens),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: (verifier) => void (kept.verifier = verifier),
    async redirectToAuthorization(url) {
      const browser = new Browser();
      const consent = await browser.signIn(await browser.open(url));
      const reply = await browser.submit(consent, {}, { action: 'consent', stopAt: /callback/ });
      kept.code = reply.params.code;
    },
  };
}

async function connected(realm, authProvider, options = {}) {
  const url = new URL(`${sites[realm]}/mcp`);
  const transport = () => new StreamableHTTPClientTransport(url, { authProvider, ...options });
  const [first, client] = [transport(), new Client({ name: 'agent', version: '1.0.0' })];
  await client.connect(first).then(expect.unreachable, (error) => {
    if (!(error instanceof UnauthorizedError)) throw error;
  });
  await first.finishAuth(authProvider.kept.code);
  await client.connect(transport());
  atEnd(() => client.close());
  return client;
}

const whoami = async (client) => (await client.callTool({ name: 'whoami' })).content[0].text;

describe("the MCP SDK's client, with the manual's server", () => {
  it.each([undefined, 'none', 'client_secret_post'])(
    'registers with the method %s, signs in, calls a tool and refreshes',
    async (method) => {
      const provider = host({ token_endpoint_auth_method: method });
      const client = await connected('open', provider);
      expect(await whoami(client)).toBe('alice@acme.example');

      const { kept } = provider;
      Object.assign(kept, { code: undefined, tokens: { ...kept.tokens, access_token: 'lapsed' } });
      expect(await whoami(client)).toBe('alice@acme.example');
      expect(kept.code).toBeUndefined();
      expect(decodeJwt(kept.tokens.access_token)).toMatchObject({
        aud: `${sites.open}/mcp`,
        scope: 'tools',
      });
    },
  );

  it('finds the broker by RFC 8414', async () => {
    const asked = [];
    const fetchFn = async (url, init) => {
      const response = await fetch(url, init);
      asked.push(`${response.status} ${new URL(url).pathname}`);
      return response;
    };
    await auth(host(), { serverUrl: `${sites.open}/mcp`, fetchFn });
    expect(asked).toEqual([
      '200 /.well-known/oauth-protected-resource/mcp',
      '200 /.well-known/oauth-authorization-server/realms/open/oidc',
      '201 /realms/open/oidc/register',
    ]);
  });

  it("registers behind a token by the manual's fetch, and not without it", async () => {
    await expect(connected('closed', host())).rejects.toThrow('registration_token_invalid');
    const withToken = runInThisContext(`{ ${inRealm('closed', customFetch)}; withToken }`);
    const client = await connected('closed', host(), { fetch: withToken(TOKEN) });
    expect(await whoami(client)).toBe('alice@acme.example');
  });
});
