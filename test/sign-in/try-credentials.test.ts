import { beforeAll, describe, expect, it, vi } from 'vitest';
import { clientOf, TOKEN } from '../admin/api/client.ts';
import { mockKerberos } from '../standing/settings/mock-kerberos.ts';
import { oidcApplication } from '../support/applications.ts';
import { ALICE, BOB } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';
import { visit } from '../support/outcomes.ts';
import { certify, newAuthority, SIGNER } from '../support/pki.ts';
import { addPasskey, atAccount, startAtLocalhost } from '../support/self-service.ts';

const applications = {
  open: oidcApplication({ id: 'open', claims: ['email', 'role'] }),
  strong: oidcApplication({ id: 'strong', minimumMethod: 'mfa' }),
  picky: oidcApplication({ id: 'picky', allow: 'method in ["passkey", "kerberos"]' }),
};
const STATES = ['active', 'disabled', 'absent'];
const METHODS = ['password', 'passkey', 'kerberos', 'certificate'];

const root = newAuthority('Root');
const card = certify(root, {
  subject: '/CN=alice',
  extensions: [...SIGNER, 'extendedKeyUsage=clientAuth'],
});
const keys = {};
let broker, api, kerberos;

beforeAll(async () => {
  kerberos = mockKerberos();
  const common = { applications: Object.values(applications).map(({ settings }) => settings) };
  const realm = {
    ...common,
    users: [ALICE, BOB],
    account: { passkeys: true },
    kerberos: kerberos.settings,
    clientCertificates: { certificates: ['../ca.pem'], username: 'claims.cn' },
  };
  const atDesk = (username) => ({ ...BOB, username, claims: { email: 'desk@acme.example' } });
  const off = { ...BOB, enabled: false };
  const plain = { ...common, users: [ALICE, off, { username: 'new' }, atDesk('a'), atDesk('b')] };
  broker = await startAtLocalhost({
    args: ['--trusted-proxies', '127.0.0.1,::1', '--client-cert-header', 'Client-Cert'],
    env: { CROSSREALM_ADMIN_TOKEN: TOKEN },
    files: { 'ca.pem': root.certificate },
    realms: { plain, ...Object.fromEntries(STATES.map((id) => [id, realm])) },
  });
  api = clientOf(broker);
  for (const id of STATES) {
    const url = broker.realm(id);
    keys[id] = (await addPasskey(url, (await atAccount(url, 'alice')).browser)).key;
  }
  await api.post('/realms/disabled/users/alice/disable');
  await api.remove('/realms/absent/users/alice');
});

async function signIn(id, application, method, name = 'alice') {
  const browser = new Browser();
  const page = await visit(applications[application], broker.realm(id), {}, browser);
  if (method === 'password') return browser.signIn(page, name);
  if (method === 'passkey') return keys[id].use(browser, page);
  const headers =
    method === 'kerberos'
      ? kerberos.headers()
      : { 'client-cert': encodeURIComponent(card.certificate) };
  return browser.submit(page, {}, { action: `/${method}`, headers });
}

const answerIn = ({ code, reason, explanation }) => ({ code, reason, cause: explanation?.cause });

/** What an admin finds of a real sign-in. */
async function real(id, application, ...how) {
  const earlier = broker.log.length;
  const page = await signIn(id, application, ...how);
  if (page.params?.code) {
    const { claims } = await applications[application].accept(broker.realm(id), page);
    return { subject: claims.sub, email: claims.email };
  }
  const refusal = broker.log.slice(earlier).find(({ event }) => event === 'refusal');
  // She is asked for more than this method.
  if (!refusal) return { code: 'method_unmet' };
  const path = `/realms/${id}/traces/${refusal.reference}`;
  await vi.waitUntil(async () => (await api.get(path)).status === 200, { timeout: 10_000 });
  return answerIn((await api.get(path)).body);
}

async function tried(id, application, method, user = 'alice') {
  const { body } = await api.post(`/realms/${id}/try`, { application, user, method });
  if (body.code === 'method_unmet') return { code: body.code };
  return body.code ? answerIn(body) : { subject: body.subject, email: body.claims.email?.[0] };
}

describe('Try and a real sign-in', () => {
  const cases = METHODS.flatMap((method) => [
    ...Object.keys(applications).map((application) => [method, 'active', application]),
    ...['disabled', 'absent'].map((id) => [method, id, 'open']),
  ]);

  it.each(cases)('agree on a %s, for a user who is %s, at %s', async (method, id, application) => {
    expect(await tried(id, application, method)).toEqual(await real(id, application, method));
  });

  it.each([
    ['nobody', 'user_unknown', 'fits no account'],
    ['bob', 'user_disabled', 'bob is disabled'],
    ['new', 'password_unset', 'new has no password yet'],
    ['desk@acme.example', 'address_shared', 'Several users'],
  ])('tell an admin why %s is refused, and not the user', async (name, reason, words) => {
    const answer = { code: 'credentials_invalid', reason, cause: expect.stringContaining(words) };
    expect(await tried('plain', 'open', undefined, name)).toEqual(answer);
    expect(await real('plain', 'open', 'password', name)).toEqual(answer);
    expect((await api.get(`/realms/plain/traces?code=${reason}`)).body.items).toHaveLength(1);

    const page = await signIn('plain', 'open', 'password', name);
    expect([page.status, page.code]).toEqual([401, 'credentials_invalid']);
    expect(page.html + JSON.stringify([...page.headers])).not.toContain(reason);
  });

  it('agree on a user who types her address', async () => {
    const { email } = ALICE.claims;
    expect(await tried('plain', 'open', undefined, email)).toEqual({ subject: 'alice', email });
    expect(await real('plain', 'open', 'password', email)).toEqual({ subject: 'alice', email });
  });
});
