import { beforeAll, describe, expect, it } from 'vitest';
import { callAs } from '../../support/saml-requests.ts';
import { ROUTES } from './routes.ts';
import { application } from './row.ts';
import { startStages } from './stage.ts';
import { USERS } from './users.ts';

const GRANTS = ['authorization_code', 'refresh_token', 'device_code'];
const PORTAL = { settings: { id: 'portal', clientSecret: 'secret' } };
const withGrants = (grants) => application('portal', { grants, responseTypes: ['id_token'] });

let newStage;
beforeAll(async () => void (newStage = await startStages()));

async function deviceTokens({ url, browser }) {
  const call = (path, fields) => callAs(PORTAL, `${url}/oidc/${path}`, fields);
  const { user_code, device_code } = await call('devicecode', { scope: 'openid' });
  const question = await browser.submit(await browser.open(`${url}/device`), { user_code });
  await browser.submit(question, {}, { action: '/consent' });
  return call('token', { grant_type: 'urn:ietf:params:oauth:grant-type:device_code', device_code });
}

describe('a client with codes and devices', () => {
  it.each([
    ['device_code', [true, false]],
    ['authorization_code', [false, true]],
  ])('loses with the grant %s the refresh tokens that came by it', async (grant, left) => {
    const stage = await newStage(USERS.password(), application('portal', { grants: GRANTS }));
    await stage.user.signIn(stage);
    const held = [await ROUTES.refresh.hold(stage), await deviceTokens(stage)];
    await stage.change(withGrants(GRANTS.filter((one) => one !== grant)));
    const answers = await Promise.all(held.map((tokens) => ROUTES.refresh.use(stage, tokens)));
    expect(answers.map(Boolean)).toEqual(left);
  });
});
