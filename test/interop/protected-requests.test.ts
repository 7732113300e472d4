import { getCACertificates, setDefaultCACertificates } from 'node:tls';
import { exportJWK, generateKeyPair } from 'jose';
import * as client from 'openid-client';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { blocksIn } from '../flows/manual/pages.ts';
import { ALICE, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { json, startMockServer } from '../support/mock-server.ts';

const AsyncFunction = (async () => {}).constructor;
const [entry, recipe] = blocksIn('docs/protected-requests.md').map(({ text }) => text);

it("openid-client signs, pushes and proves its key by the manual's recipe", async () => {
  const { privateKey, publicKey } = await generateKeyPair('ES256');
  const keys = [await exportJWK(publicKey)];
  const site = await startMockServer({ '/jwks.json': () => json({ keys }) });
  const applications = [{ ...parse(entry).applications[0], jwks: `${site.url}/jwks.json` }];
  const realms = { acme: { users: [ALICE], applications } };
  const broker = await startBroker({ ownProcess: true, realms, tls: true });
  setDefaultCACertificates([...getCACertificates(), broker.ca]);

  async function sendUserTo(url) {
    expect(new Set(url.searchParams.keys())).toEqual(new Set(['client_id', 'request_uri']));
    const browser = new Browser();
    return new URL((await browser.signIn(await browser.open(url.href))).url);
  }
  const code = `${recipe.replace('https://sso.acme.example', broker.url)} return { tokens, user };`;
  const run = new AsyncFunction('client', 'key', 'sendUserTo', code);
  const { tokens, user } = await run(client, privateKey, sendUserTo);
  expect([tokens.token_type, user.sub]).toEqual(['dpop', 'alice']);
});
