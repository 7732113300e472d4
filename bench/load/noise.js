// What one source can do to its own realm. Each kind prepares, and returns one request to repeat.
import { randomUUID } from 'node:crypto';
import { PASSWORD, REPLY_URL, SECRET } from '../cast.js';
import { padding, SHAPES } from '../xml/shapes.js';
import { oidc, saml } from './applications.js';
import { Browser, found, send } from './client.js';

export const NOISY_USER = 'noisy';
export const ADMIN_TOKEN = 'the-token-of-the-editor-in-the-benchmark';

const LONGEST = 'x'.repeat(4096);

const askAs = (realm, client_id, form) =>
  send(realm.token, { form: { client_id, client_secret: SECRET, ...form } });

async function signIn(url) {
  const browser = new Browser();
  const form = await browser.open(url);
  if (form.status !== 200) return form;
  return browser.submit(form, { username: NOISY_USER, password: PASSWORD });
}

const longLogins = (realm) => () =>
  send(oidc(realm).request({ ...realm.local, state: LONGEST, nonce: LONGEST }));

const wrongPasswords = (realm) => () =>
  send(`${realm.sts}/jwt`, { headers: { authorization: `Basic ${btoa(`${randomUUID()}:no`)}` } });

function largeXml(realm) {
  const SAMLRequest = btoa(
    '<p:AuthnRequest xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol">' +
      `${padding(SHAPES['crowded, with text'], { room: 700_000 }, 1)}</p:AuthnRequest>`,
  );
  const body = Buffer.from(String(new URLSearchParams({ SAMLRequest })));
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  return () => send(realm.saml, { body, headers });
}

async function refreshes(realm) {
  const url = new URL(oidc(realm, 'refreshing').request({ ...realm.local, nonce: LONGEST }));
  for (const name of ['code_challenge', 'code_challenge_method']) url.searchParams.delete(name);
  const page = await signIn(url.href);
  const code = found(page.leavesTo?.searchParams.get('code'), page);
  const first = await askAs(realm, 'refreshing', {
    grant_type: 'authorization_code',
    redirect_uri: REPLY_URL,
    code,
  });
  let token = found(JSON.parse(first.body).refresh_token, first);
  return async () => {
    const form = { grant_type: 'refresh_token', refresh_token: token };
    const answer = await askAs(realm, 'refreshing', form);
    if (answer.status === 200) token = JSON.parse(answer.body).refresh_token;
    return answer;
  };
}

const signIns = (realm) => () => signIn(saml(realm).request(realm.local));

const tokens = (realm) => () => askAs(realm, 'opaque', { grant_type: 'client_credentials' });

const edits = (_realm, url) => () =>
  send(`${url}/admin/api/realms/large/users`, {
    headers: { authorization: `Bearer ${ADMIN_TOKEN}`, 'content-type': 'application/json' },
    body: JSON.stringify({ username: randomUUID(), claims: { title: 'New' } }),
  });

export const NOISE = {
  logins: { title: 'An address starts logins with a long state', prepare: longLogins },
  passwords: { title: 'An address sends wrong passwords', prepare: wrongPasswords },
  xml: { title: 'An address sends large XML', prepare: largeXml },
  refreshes: { title: 'A user refreshes in a loop', prepare: refreshes },
  'sign-ins': { title: 'A user signs in in a loop', prepare: signIns },
  tokens: { title: 'A client asks for tokens', prepare: tokens },
  edits: { title: 'An editor adds users to 10,000', prepare: edits, connections: 2 },
};
