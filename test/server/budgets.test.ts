import { beforeAll, describe, expect, it, vi } from 'vitest';
import { MemoryStore } from '../../src/base/store/memory-store.ts';
import { Records } from '../../src/base/store/records.ts';
import { oidcApplication } from '../support/applications.ts';
import { ALICE, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { outcomeOf, visit } from '../support/outcomes.ts';
import { ask, MACHINE_CLIENT } from '../support/probes.ts';

const LONGEST = 'x'.repeat(4096);
const app = oidcApplication({ id: 'app' });

let broker, realm;

const post = (path, fields) =>
  fetch(`${realm}/oidc/${path}`, {
    method: 'POST',
    body: new URLSearchParams({ client_id: 'portal', client_secret: 'portal-secret', ...fields }),
  });
const many = (count) => Object.fromEntries(Array.from({ length: count }, (_, n) => [`p${n}`, '1']));

beforeAll(async () => {
  broker = await startBroker({
    realms: {
      acme: {
        users: [ALICE],
        applications: [app.settings, MACHINE_CLIENT, { ...MACHINE_CLIENT, id: 'busy' }],
        limits: { megabytesPerAddress: 1, megabytesPerClient: 1 },
      },
    },
    args: ['--trusted-proxies', '127.0.0.1'],
  });
  realm = broker.realm('acme');
});

describe('an address that starts logins with a long state', () => {
  const noisy = { headers: { 'x-forwarded-for': '192.0.2.1' } };
  const [waiting, signedIn] = [new Browser(), new Browser()];
  let form, refusal;

  beforeAll(async () => {
    form = await visit(app, realm, {}, waiting);
    await signedIn.signIn(await visit(app, realm, {}, signedIn));
    const url = await app.start(realm, { state: LONGEST, nonce: LONGEST });
    for (let sent = 0; sent < 200 && !refusal; sent += 10) {
      const answers = await Promise.all(Array.from({ length: 10 }, () => ask(url, noisy.headers)));
      refusal = answers.find(({ status }) => status === 429);
    }
  });

  it('is refused, and the log names the setting', async () => {
    const { detail } = await broker.logged({ reference: refusal.headers['x-request-id'] });
    expect(detail).toBe('limits.megabytesPerAddress is reached, by the address 192.0.2.1');
  });

  it("leaves other people's logins alone", async () => {
    expect(outcomeOf(await waiting.signIn(form))).toBe('token');
  });

  it('can still sign out, by a post from another site', async () => {
    const url = await app.start(realm);
    for (let sent = 0; sent < 20; sent++) await ask(url, noisy.headers);
    const question = await signedIn.post(`${realm}/oidc/logout`, { state: LONGEST }, noisy);
    expect((await signedIn.submit(question, {}, noisy)).status).toBe(200);
    expect(outcomeOf(await visit(app, realm, { prompt: 'none' }, signedIn))).toBe('login_required');
  });
});

describe('a client that asks for tokens', () => {
  it('is refused at its budget, and no other client is', async () => {
    const asked = { grant_type: 'client_credentials' };
    const writes = vi.spyOn(MemoryStore.prototype, 'set');
    expect((await post('token', { ...asked, client_id: 'busy' })).status).toBe(200);
    // In the place of some thousand tokens.
    const kind = { name: 'filler', version: 1, payer: () => ({ client: 'busy' }) };
    const filler = new Records(writes.mock.contexts[0], kind);
    await filler.set({ id: 'acme' }, 'id', 'x'.repeat(2 ** 20), 60_000);
    const answer = await post('token', { ...asked, client_id: 'busy' });
    expect([answer.status, answer.headers.get('retry-after')]).toEqual([429, '60']);
    expect(await answer.json()).toMatchObject({ error: 'temporarily_unavailable' });
    expect((await post('token', asked)).status).toBe(200);
  });
});

describe("the limits on parameters, at oidc-provider's routes", () => {
  it.each([
    ['a long nonce', { nonce: `${LONGEST}x` }],
    ['a long state', { state: `${LONGEST}x` }],
    ['200 parameters', many(200)],
  ])('refuse a request to authorize with %s', async (_, params) => {
    expect(outcomeOf(await visit(app, realm, params))).toBe('message_too_large');
  });

  it.each([
    ['token', { grant_type: 'client_credentials', unknown: `${LONGEST}x` }],
    ['token', { grant_type: 'client_credentials', unknown: LONGEST.repeat(20) }],
    ['token', { grant_type: 'client_credentials', ...many(200) }],
    ['introspect', { token: 'a', ...many(200) }],
    ['revoke', { token: 'a', token_type_hint: `${LONGEST}x` }],
    ['userinfo', { access_token: 'a', ...many(200) }],
  ])('refuse a form at %s (%#)', async (path, fields) => {
    const { status, headers } = await post(path, fields);
    const { code } = await broker.logged({ reference: headers.get('x-request-id') });
    expect([status, code]).toEqual([400, 'message_too_large']);
  });

  it('let a token be longer', async () => {
    expect((await post('introspect', { token: LONGEST.repeat(4) })).status).toBe(200);
  });
});
