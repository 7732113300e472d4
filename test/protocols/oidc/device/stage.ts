import { ALICE, BOB } from '../../../support/broker.ts';
import { Browser } from '../../../support/browser.ts';
import { startOAuthStage } from '../../../support/oauth-stage.ts';

export const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';

export const deviceClient = (id, more) => ({
  id,
  protocol: 'oidc',
  grants: ['device_code', 'refresh_token'],
  claims: ['email', 'name'],
  ...more,
});

export const allow = (browser, page) => browser.submit(page, {}, { action: '/consent' });
export const deny = (browser, page) => browser.submit(page, {}, { action: '/cancel' });

/** Two nodes, with Alice and Bob, and public clients that speak plain HTTP. */
export async function startDeviceStage(acme, options) {
  const stage = await startOAuthStage({ users: [ALICE, BOB], ...acme }, options);

  async function post(path, fields, { node = stage.nodes[0], headers = {} } = {}) {
    const request = { method: 'POST', body: new URLSearchParams(fields), headers };
    const response = await fetch(stage.atNode(node, `${stage.issuer}/${path}`), request);
    return { status: response.status, ...(await response.json()) };
  }

  async function start(client_id = 'tv', more = {}, how = {}) {
    const codes = await post('devicecode', { client_id, scope: 'openid', ...more }, how);
    const fields = { client_id, grant_type: DEVICE_GRANT, device_code: codes.device_code };
    return { ...codes, poll: (where, other) => post('token', { ...fields, ...other }, where) };
  }

  const type = async (browser, user_code, how) =>
    browser.submit(await browser.open(`${stage.realm}/device`), { user_code }, how);

  return {
    ...stage,
    post,
    start,
    type,
    approve: async (browser, { user_code }) => allow(browser, await type(browser, user_code)),
    refresh: ({ refresh_token }, client_id = 'tv') =>
      post('token', { client_id, grant_type: 'refresh_token', refresh_token }),
    async signedIn(username = 'alice') {
      const browser = new Browser();
      const { user_code } = await start('tv', { whr: 'local' });
      await browser.signIn(await type(browser, user_code), username);
      return browser;
    },
  };
}
