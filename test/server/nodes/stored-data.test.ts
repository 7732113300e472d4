import * as oidc from 'openid-client';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication, samlApplication, wsFedApplication } from '../../support/applications.ts';
import { ALICE, PASSWORD, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { outcomeOf, settingsOf, visit } from '../../support/outcomes.ts';
import { lacks } from '../../support/tools.ts';
import { oauth2Idp, oidcIdp, samlIdp, wsFedIdp } from '../../support/upstreams.ts';
import { textOf } from '../../support/xmlsec.ts';

const applications = {
  wsfed: wsFedApplication({ sts: true }),
  saml: samlApplication(),
  oidc: oidcApplication(),
};
const asking = wsFedApplication({ id: 'asking', consent: true });

describe.skipIf(lacks('redis-server', 'xmlsec1'))('Redis, after every kind of use', () => {
  const secrets = [PASSWORD, ALICE.password, applications.oidc.settings.clientSecret];
  const entries = [];
  let realm, redis, carol;

  /** Adds to `entries`. Some records are gone by the end, so this is done along the way too. */
  async function scan() {
    for (const key of await redis.ask('keys', '*'))
      entries.push({ key, ttl: await redis.ask('pttl', key), value: await valueAt(key) });
  }

  async function valueAt(key) {
    const isList = (await redis.ask('type', key)) === 'zset';
    return isList ? JSON.stringify(await redis.ask('zrange', key, 0, -1)) : redis.ask('get', key);
  }

  async function useEveryApplication(whr) {
    const browser = new Browser();
    const page = await visit(applications.wsfed, realm, { whr }, browser);
    const { params } = whr === 'local' ? await browser.signIn(page) : page;
    const saml = await visit(applications.saml, realm, {}, browser);
    const reply = await visit(applications.oidc, realm, {}, browser);
    const { tokens } = await applications.oidc.accept(realm, reply);
    const client = await applications.oidc.client(realm);
    const refreshed = await oidc.refreshTokenGrant(client, tokens.refresh_token);
    await browser.submit(await visit(asking, realm, {}, browser));
    secrets.push(
      reply.params.code,
      ...[tokens, refreshed].flatMap((one) => [one.access_token, one.refresh_token, one.id_token]),
      ...[params.wresult, atob(saml.params.SAMLResponse)].map((xml) =>
        textOf(xml, 'SignatureValue'),
      ),
      // A session's cookie is its id, a dot, and the secret.
      ...(await browser.jar.getCookies(`${realm}/`)).map(({ value }) => value.split('.').at(-1)),
    );
    return browser;
  }

  beforeAll(async () => {
    const idps = await Promise.all([wsFedIdp(), samlIdp(), oidcIdp(), oauth2Idp()]);
    const acme = {
      users: [ALICE],
      applications: settingsOf({ ...applications, asking }),
      trustedIdps: settingsOf(idps),
    };
    const broker = await startBroker({ realms: { acme }, store: 'redis' });
    [realm, redis] = [broker.realm('acme'), broker.redis];

    for (const { settings } of idps) {
      carol = await useEveryApplication(settings.id);
      const start = await applications.saml.start(realm, { whr: settings.id });
      await new Browser().open(start, { stopAt: /:\d+\/(sso|authorize)/ });
      await new Browser().open(start, { stopAt: /\/continue\// });
    }
    const [alice, stranger] = [await useEveryApplication('local'), new Browser()];
    await stranger.signIn(await visit(asking, realm, { whr: 'local' }, stranger), 'alice', 'no');
    const issued = await fetch(`${realm}/sts/token/jwt?appliesTo=${applications.wsfed.entityId}`, {
      headers: { authorization: `Basic ${btoa(`alice:${PASSWORD}`)}`, accept: 'text/plain' },
    });
    expect(issued.status).toBe(200);
    secrets.push(await issued.text());
    const question = await alice.open(`${realm}/federation?wa=wsignout1.0`);
    await scan();
    await alice.submit(question, {}, { follow: false });
    await scan();
  });

  it('holds records of all these kinds', () => {
    const kinds = ['session', 'login', 'trip', 'consent', 'used-token', 'issued-token']
      .concat('oidc-grant', 'oidc-AuthorizationCode', 'oidc-RefreshToken')
      .concat('upstream-sessions', 'sign-out-request', 'parked');
    expect([...new Set(entries.map(({ key }) => key.split(':')[2]))]).toEqual(
      expect.arrayContaining(kinds),
    );
  });

  it('holds nothing without an expiry', () => {
    expect(entries.filter(({ ttl }) => ttl === -1)).toEqual([]);
  });

  it('holds nothing without a version', () => {
    const hasVersion = ({ key, value }) => /\.v\d+(:|$)/.test(key) || JSON.parse(value).version > 0;
    expect(entries.filter((entry) => entry.value !== null && !hasVersion(entry))).toEqual([]);
  });

  it('holds no password, cookie, code or token that was handed out', () => {
    const dump = JSON.stringify(entries);
    expect(secrets.every((secret) => secret.length > 0)).toBe(true);
    expect(secrets.filter((secret) => dump.includes(secret))).toEqual([]);
  });

  it("holds no signed token but a trusted IdP's ID token, which signing out there needs", () => {
    const SIGNED = /SignatureValue|SAMLResponse|eyJ[\w-]+\.eyJ[\w-]+\.[\w-]+/;
    const withoutHint = (value) => value?.replace(/("upstream":\{[^}]*)"idToken":"[^"]*"/, '$1');
    expect(entries.filter(({ value }) => SIGNED.test(withoutHint(value)))).toEqual([]);
  });

  it("holds nothing that works as a session's cookie", async () => {
    const cookies = await carol.jar.getCookies(`${realm}/`);
    const { key: name, value: real } = cookies.find(({ key }) => key.endsWith('session'));
    const [id] = real.split('.');
    const { value } = entries.find((one) => /:session:/.test(one.key) && one.value.includes(id));
    const outcomeWith = async (cookie) => {
      const copy = new Browser();
      await copy.jar.setCookie(`${name}=${cookie}; Path=/`, realm);
      return outcomeOf(await visit(applications.wsfed, realm, {}, copy));
    };
    expect(await outcomeWith(real)).toBe('token');
    expect(await outcomeWith(id)).toBe('Choose how to sign in');
    expect(await outcomeWith(`${id}.${JSON.parse(value).data.secretDigest}`)).toBe(
      'Choose how to sign in',
    );
  });
});
