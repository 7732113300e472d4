import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { stringify } from 'yaml';
import { clientOf, startAdmin, TOKEN } from '../../../admin/api/client.ts';
import { ALICE, BOB, startBroker } from '../../../support/broker.ts';
import { Browser } from '../../../support/browser.ts';
import { passTime } from '../../../support/clock.ts';
import { digest } from '../../../../src/base/text/secrets.ts';

export const INITIAL = 'an-initial-access-token';
export const CALLBACK = 'https://agent.example/callback';
export const API = 'https://tools.example/mcp';
const VERIFIER = 'v'.repeat(43);

export const SETTINGS = {
  token: INITIAL,
  claims: ['email'],
  apis: [{ audience: API, scopes: ['read', 'write'] }],
};

const realmWith = (registration) => ({ users: [ALICE, BOB], events: { keep: '1d' }, registration });

/** One realm for each of these settings, and a client's requests to each. */
export async function startStage(settings) {
  const realms = Object.fromEntries(
    Object.entries(settings).map(([id, one]) => [id, realmWith(one)]),
  );
  const { broker } = await startAdmin({ realms, store: 'redis' });
  const { folder, redis, url } = broker;
  return {
    broker,
    api: clientOf(broker),
    in: (id, node = broker) => requestsTo(node, id),
    secondNode: () => startBroker({ folder, redis, url, env: { CROSSREALM_ADMIN_TOKEN: TOKEN } }),
  };
}

export async function send(method, url, token, body) {
  const response = await fetch(url, {
    method,
    headers: {
      'content-type': 'application/json',
      ...(token && { authorization: `Bearer ${token}` }),
    },
    body: body && JSON.stringify(body),
  });
  const text = await response.text();
  return { status: response.status, headers: response.headers, ...(text && JSON.parse(text)) };
}

export const manage = (method, client, body) =>
  send(method, client.registration_client_uri, client.registration_access_token, body);

export const METADATA = {
  redirect_uris: [CALLBACK],
  grant_types: ['authorization_code', 'refresh_token'],
  token_endpoint_auth_method: 'none',
};

function requestsTo(broker, id) {
  const realm = `http://127.0.0.1:${broker.port}/realms/${id}`;
  let edits = 0;
  const requests = {
    realm,
    register: (more, token = INITIAL) =>
      send('POST', `${realm}/oidc/register`, token, { ...METADATA, ...more }),

    authorizeUrl({ client_id, redirect_uris }, more) {
      const query = {
        client_id,
        redirect_uri: redirect_uris[0],
        response_type: 'code',
        code_challenge: digest(VERIFIER),
        code_challenge_method: 'S256',
        ...more,
      };
      return `${realm}/oidc/authorize?${new URLSearchParams(query)}`;
    },

    async token({ client_id, client_secret }, fields) {
      const body = new URLSearchParams({
        client_id,
        ...(client_secret && { client_secret }),
        ...fields,
      });
      return (await fetch(`${realm}/oidc/token`, { method: 'POST', body })).json();
    },

    refresh: (client, { refresh_token }, more) =>
      requests.token(client, { grant_type: 'refresh_token', refresh_token, ...more }),

    async signIn(client, more = { resource: API }, { user = 'alice', proof } = {}) {
      const browser = new Browser();
      const consent = await browser.signIn(
        await browser.open(requests.authorizeUrl(client, more)),
        user,
      );
      const reply = await browser.submit(consent, {}, { action: 'consent', stopAt: /callback/ });
      const redemption = {
        code: reply.params?.code,
        code_verifier: VERIFIER,
        redirect_uri: client.redirect_uris[0],
      };
      const tokens =
        reply.arrived &&
        (await requests.token(client, {
          grant_type: 'authorization_code',
          ...redemption,
          ...proof,
        }));
      return { browser, consent, reply, ...tokens };
    },

    async setTo(registration) {
      const name = `Edit ${++edits}.`;
      writeFileSync(
        join(broker.folder, 'realms', id, 'realm.yaml'),
        stringify({ version: 1, name, ...realmWith(registration) }),
      );
      await vi.waitUntil(async () => {
        await passTime(1000);
        return (await new Browser().open(`${realm}/`)).html.includes(name);
      }, 10_000);
    },
  };
  return requests;
}
