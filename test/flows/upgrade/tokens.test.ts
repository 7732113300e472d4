import { decodeJwt } from 'jose';
import { expect } from 'vitest';
import { entriesOn } from '../../account/stage.ts';
import { oidcApplication, wsFedApplication } from '../../support/applications.ts';
import { code, SECRET } from '../../support/authenticator.ts';
import { ALICE } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { outcomeOf, settingsOf, visit } from '../../support/outcomes.ts';
import { callAs, userinfo } from '../../support/saml-requests.ts';
import { appliesTo, realmWith, service, tokenType, user, verified } from '../../support/sts.ts';
import { oidcIdp } from '../../support/upstreams.ts';
import {
  adminOf,
  afterPassword,
  changePassword,
  lastingClaims,
  OFFLINE,
  saidTo,
  stsOf,
  without,
} from './clients.ts';
import { describeUpgrade } from './upgrade.ts';

const apis = [{ audience: 'https://api.example/', scopes: ['read', 'write'] }];
const portal = oidcApplication({ apis });
const asking = oidcApplication({ id: 'asking', consent: true, apis });
const askingWiki = wsFedApplication({ consent: true });
const idp = await oidcIdp();

const acme = realmWith({
  users: [
    ALICE,
    user('careful', { totpSecret: SECRET, requireTotp: true }),
    ...['changer', 'listed', 'agreeing', 'holder', 'viewer'].map((name) => user(name)),
  ],
  applications: [...settingsOf({ portal, asking, askingWiki }), service('orders')],
  trustedIdps: [idp.settings],
});

const call = (realm, path, fields) => callAs(portal, `${realm}/oidc/${path}`, fields);

const refresh = (realm, { refresh_token }) =>
  call(realm, 'token', { grant_type: 'refresh_token', refresh_token });

const saidIn = ({ id_token }) => lastingClaims(decodeJwt(id_token));

async function granted(realm, username, params) {
  const { browser, page } = await afterPassword(portal, realm, username, params);
  return { browser, ...(await portal.accept(realm, await pastQuestions(browser, page))) };
}

async function pastQuestions(browser, page) {
  if (page.arrived) return page;
  const fields = page.title === 'Enter your code' ? { code: code() } : {};
  return pastQuestions(browser, await browser.submit(page, fields));
}

async function signOut(realm, browser) {
  await browser.submit(await browser.open(`${realm}/`), {}, { action: '/sign-out' });
}

function tellOfOidc(story) {
  story('a code gives a token that says the same', async ({ realm, upgrade }) => {
    const { browser, claims } = await granted(realm, 'alice');
    const reply = await visit(portal, realm, {}, browser);
    await upgrade();
    expect(await saidTo(portal, realm, reply)).toEqual(lastingClaims(claims));
  });

  story('a redeemed code is refused', async ({ realm, upgrade }) => {
    const { page } = await afterPassword(portal, realm, 'alice');
    await portal.accept(realm, page);
    await upgrade();
    await expect(portal.accept(realm, page)).rejects.toMatchObject({ error: 'invalid_grant' });
  });

  story('an access token opens userinfo, and introspects the same', async ({ realm, upgrade }) => {
    const { access_token: token } = (await granted(realm, 'alice')).tokens;
    const read = async () => [
      lastingClaims(await (await userinfo(realm, token)).json()),
      without(await call(realm, 'introspect', { token }), ['headers']),
    ];
    const before = await read();
    expect(before).toMatchObject([{ email: ALICE.claims.email }, { active: true }]);
    await upgrade();
    expect(await read()).toEqual(before);
  });

  story(
    'a refresh token gives tokens that say the same, until sign-out',
    async ({ realm, upgrade }) => {
      const { browser, tokens } = await granted(realm, 'alice', { scope: 'openid read' });
      const before = await refresh(realm, tokens);
      await upgrade();
      const after = await refresh(realm, before);
      expect(saidIn(after)).toEqual(saidIn(before));
      const [was, is] = [before, after].map((one) => lastingClaims(decodeJwt(one.access_token)));
      expect(is).toMatchObject(was);
      expect(new Set(Object.keys(is).filter((name) => !(name in was)))).toEqual(
        new Set(['acr', 'amr', 'auth_time', 'crossrealm']),
      );
      await signOut(realm, browser);
      expect((await refresh(realm, after)).error).toBe('invalid_grant');
    },
  );

  story('a spent refresh token is refused, and ends its successor', async ({ realm, upgrade }) => {
    const { tokens } = await granted(realm, 'alice');
    const next = await refresh(realm, tokens);
    expect(next.status).toBe(200);
    await upgrade();
    expect((await refresh(realm, tokens)).error).toBe('invalid_grant');
    expect((await refresh(realm, next)).error).toBe('invalid_grant');
  });

  story(
    'offline access outlives its session, and still names both factors',
    async ({ realm, upgrade }) => {
      const { browser, tokens } = await granted(realm, 'careful', OFFLINE);
      await signOut(realm, browser);
      const before = await refresh(realm, tokens);
      expect(saidIn(before).amr).toEqual(['pwd', 'otp', 'mfa']);
      await upgrade();
      const after = await refresh(realm, before);
      expect(saidIn(after)).toEqual(saidIn(before));
      expect(saidIn(await refresh(realm, after))).toEqual(saidIn(before));
    },
  );

  story("offline access of a trusted IdP's user says the same", async ({ realm, upgrade }) => {
    const browser = new Browser();
    const page = await visit(portal, realm, { whr: 'oidc-idp', ...OFFLINE }, browser);
    const { tokens } = await portal.accept(realm, await pastQuestions(browser, page));
    await signOut(realm, browser);
    const before = await refresh(realm, tokens);
    await upgrade();
    expect(saidIn(await refresh(realm, before))).toEqual(saidIn(before));
  });

  story('offline access ends when the password is changed', async (site) => {
    const { tokens } = await granted(site.realm, 'changer', OFFLINE);
    await site.upgrade();
    await changePassword(site, 'changer');
    expect((await refresh(site.realm, tokens)).error).toBe('invalid_grant');
  });

  story('a grant is listed as before, and an admin can end it', async (site) => {
    const [admin, path] = [adminOf(site), '/realms/acme/grants?subject=listed'];
    const { tokens } = await granted(site.realm, 'listed', OFFLINE);
    const { items } = (await admin.get(path)).body;
    await site.upgrade();
    expect((await admin.get(path)).body.items).toMatchObject(items);
    expect((await admin.delete(path)).body).toEqual({ ended: 1 });
    expect((await refresh(site.realm, tokens)).error).toBe('invalid_grant');
  });
}

function tellOfConsents(story) {
  const QUESTION = 'Share your details?';
  const outcomeAt = async (...login) => outcomeOf((await afterPassword(...login)).page);

  async function agree(...login) {
    const { browser, page } = await afterPassword(...login);
    expect(page.title).toBe(QUESTION);
    await browser.submit(page);
  }

  story('a consent to claims is not asked again', async ({ realm, upgrade }) => {
    await agree(askingWiki, realm, 'alice');
    await upgrade();
    expect(await outcomeAt(askingWiki, realm, 'alice')).toBe('token');
  });

  story('a consent and an offline grant show on the account page', async ({ realm, upgrade }) => {
    await agree(askingWiki, realm, 'viewer');
    await granted(realm, 'viewer', OFFLINE);
    await upgrade();
    const browser = new Browser();
    const form = await browser.open(`${realm}/account?whr=local`);
    const page = await browser.signIn(form, 'viewer');
    expect(entriesOn(page, 'applications').map(({ title }) => title)).toEqual(['portal', 'wiki']);
    expect(entriesOn(page, 'sessions').at(-1).title).toBe('Unknown browser');
  });

  story(
    'a consent to offline access and an API scope covers those, and no more',
    async ({ realm, upgrade }) => {
      const scope = 'openid offline_access read';
      await agree(asking, realm, 'agreeing', { scope, prompt: 'consent' });
      const outcomes = async () => [
        await outcomeAt(asking, realm, 'agreeing', { scope }),
        await outcomeAt(asking, realm, 'agreeing', { scope, prompt: 'consent' }),
        await outcomeAt(asking, realm, 'agreeing', { scope: 'openid write' }),
      ];
      const before = await outcomes();
      expect(before).toEqual(['token', QUESTION, QUESTION]);
      await upgrade();
      expect(await outcomes()).toEqual(before);
    },
  );
}

function tellOfSts(story) {
  const issue = async (site, type, options) =>
    (await stsOf(site).issue([appliesTo('orders'), tokenType(type)], options)).token;

  for (const type of ['saml2.0', 'saml1.1', 'jwt']) {
    story(`the STS validates, renews and cancels its ${type} token`, async (site) => {
      const [sts, token] = [stsOf(site), await issue(site, type)];
      await site.upgrade();
      expect((await sts.validate(token)).outcome).toBe('valid');
      const { token: renewed, outcome } = await sts.renew(token);
      expect(outcome).toBe('ok');
      const { subject, audience, email, roles } = await verified(token);
      expect(await verified(renewed)).toMatchObject({ type, subject, audience, email, roles });
      expect((await sts.cancel(renewed)).outcome).toBe('ok');
    });
  }

  story('a cancelled token stays cancelled', async (site) => {
    const [sts, token] = [stsOf(site), await issue(site, 'saml2.0')];
    await sts.cancel(token);
    const { outcome } = await sts.validate(token);
    expect(outcome).toMatch(/^invalid/);
    await site.upgrade();
    expect((await sts.validate(token)).outcome).toBe(outcome);
  });

  story('a token is not renewed once the password is changed', async (site) => {
    const token = await issue(site, 'saml2.0', { as: 'holder' });
    await site.upgrade();
    await changePassword(site, 'holder');
    const headers = { authorization: `Basic ${btoa('holder:another password')}` };
    expect((await stsOf(site).renew(token, [], { headers })).outcome).toBe('login_required');
  });
}

describeUpgrade(
  'among grants and tokens,',
  () => ({ realms: { acme } }),
  (story) => {
    tellOfOidc(story);
    tellOfConsents(story);
    tellOfSts(story);
  },
);
