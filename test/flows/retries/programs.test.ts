import { createHash, randomBytes } from 'node:crypto';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../../support/applications.ts';
import { at, saml2Assertion } from '../../support/assertions.ts';
import { ALICE, PASSWORD, startBroker } from '../../support/broker.ts';
import { passTime } from '../../support/clock.ts';
import { callAs, signedInBrowser, userinfo } from '../../support/saml-requests.ts';
import * as soap from '../../support/soap-messages.ts';
import { appliesTo, clientOf, part, REALM, service, tokenIn, user } from '../../support/sts.ts';
import { client, encoded, GRANT, TYPE } from '../../support/token-exchange.ts';
import { lacks } from '../../support/tools.ts';
import { CAROL, samlIdp } from '../../support/upstreams.ts';
import { atEveryStep } from './every-step.ts';

const [WORKS, ENDED] = [{ status: 200 }, { status: 400, error: 'invalid_grant' }];
const SHARED_SECRET = 'a-shared-secret-of-32-characters';
const VERIFIER = 'v'.repeat(43);
const CHALLENGE = createHash('sha256').update(VERIFIER).digest('base64url');
const PUBLIC = { clientSecret: undefined };
const clients = {
  none: oidcApplication({ id: 'none' }),
  lenient: oidcApplication({ id: 'lenient', refreshRotation: 'lenient' }),
  strict: oidcApplication({ id: 'strict', refreshRotation: 'strict' }),
  'public-lenient': oidcApplication({ id: 'public-lenient', ...PUBLIC }),
  'public-strict': oidcApplication({ id: 'public-strict', refreshRotation: 'strict', ...PUBLIC }),
};
const job = { settings: client('job', ['saml_bearer', 'token_exchange', 'client_credentials']) };

describe.skipIf(lacks('xmlsec1'))("a program's request that the store has failed", () => {
  let broker, realm, browser, idp, sts;

  beforeAll(async () => {
    idp = await samlIdp();
    const acme = {
      entityId: REALM,
      limits: { failuresPerUserAndAddress: 1000, failuresPerUser: 1000, failuresPerAddress: 1000 },
      users: [ALICE, user('batch', { sharedSecret: SHARED_SECRET })],
      trustedIdps: [idp.settings],
      applications: [
        ...[...Object.values(clients), job].map(({ settings }) => settings),
        service('orders', { delegates: [{ application: 'job' }] }),
      ],
    };
    broker = await startBroker({ realms: { acme } });
    [realm, sts] = [broker.realm('acme'), clientOf(broker)];
    browser = await signedInBrowser(realm, clients.none);
    await passTime(2000);
  });

  const token = (application, fields) => callAs(application, `${realm}/oidc/token`, fields);
  const refresh = (application, { refresh_token }) =>
    token(application, { grant_type: 'refresh_token', refresh_token });

  async function redeemer(application) {
    const asked = { client_id: application.settings.id, redirect_uri: application.replyUrl };
    const pkce = { code_challenge: CHALLENGE, code_challenge_method: 'S256' };
    const query = new URLSearchParams({
      ...asked,
      ...pkce,
      response_type: 'code',
      scope: 'openid',
    });
    const { code } = (await browser.open(`${realm}/oidc/authorize?${query}`)).params;
    const fields = { ...asked, grant_type: 'authorization_code', code, code_verifier: VERIFIER };
    return () => token(application, fields);
  }

  it.each(['none', 'public-lenient'])('has not spent the code of the client %s', (id) =>
    atEveryStep(async () => {
      const send = await redeemer(clients[id]);
      return {
        send,
        works: async ({ access_token }) =>
          expect(await userinfo(realm, access_token)).toMatchObject(WORKS),
        replay: async (tokens) =>
          expect([await send(), await refresh(clients[id], tokens)]).toMatchObject([ENDED, ENDED]),
      };
    }),
  );

  describe.each([
    ['first', ['none', 'lenient', 'public-strict']],
    ['second', ['strict', 'public-lenient']],
  ])('has not spent the %s refresh token', (which, ids) => {
    it.each(ids)('of the client %s, even after the grace', (id) =>
      atEveryStep(async () => {
        const first = await (await redeemer(clients[id]))();
        const held = which === 'first' ? first : await refresh(clients[id], first);
        const send = () => refresh(clients[id], held);
        return {
          send,
          meanwhile: () => passTime(11_000),
          works: (answer) => expect(answer).toMatchObject(WORKS),
          async replay(answer) {
            const next = await refresh(clients[id], answer);
            expect(next).toMatchObject(WORKS);
            if (id === 'none') return;
            await passTime(11_000);
            expect([await send(), await refresh(clients[id], next)]).toMatchObject([ENDED, ENDED]);
          },
        };
      }),
    );
  });

  it('still ends the grant of a stolen refresh token', () =>
    atEveryStep(async () => {
      const stolen = await (await redeemer(clients.strict))();
      const next = await refresh(clients.strict, stolen);
      return {
        send: () => refresh(clients.strict, stolen),
        works: async (answer) =>
          expect([answer, await refresh(clients.strict, next)]).toMatchObject([ENDED, ENDED]),
      };
    }));

  it('still revokes a refresh token, with its grant', () =>
    atEveryStep(async () => {
      const { refresh_token, access_token } = await (await redeemer(clients.none))();
      return {
        send: () => callAs(clients.none, `${realm}/oidc/revoke`, { token: refresh_token }),
        works: async ({ status }) =>
          expect([status, (await userinfo(realm, access_token)).status]).toEqual([200, 401]),
      };
    }));

  const assertion = () =>
    encoded(
      saml2Assertion({
        ...CAROL,
        issuer: idp.entityId,
        audience: REALM,
        recipient: `${realm}/oidc/token`,
        key: idp.key,
        conditions: '<saml:OneTimeUse/>',
      }),
    );

  it.each([
    ['saml2-bearer', () => ({ assertion: assertion() })],
    [
      'token-exchange',
      () => ({
        subject_token: assertion(),
        subject_token_type: `${TYPE}saml2`,
        audience: 'orders',
      }),
    ],
  ])('has not spent the assertion of a %s', (grant, fieldsOf) =>
    atEveryStep(() => {
      const fields = { grant_type: GRANT + grant, ...fieldsOf() };
      const send = () => token(job, fields);
      return {
        send,
        works: (answer) => expect(answer).toMatchObject(WORKS),
        replay: async () => expect((await send()).error_description).toContain('token_replayed'),
      };
    }),
  );

  const issued = async () => (await sts.issue([appliesTo('orders')])).token;
  const validity = async (one) => (await sts.validate(one)).outcome;

  /** The very same message each time, with a nonce that works once where it has a digest. */
  function overSoap(action, content, { hasDigest = false } = {}) {
    const [nonce, created] = [randomBytes(16), at(0)];
    const hash = createHash('sha1')
      .update(nonce)
      .update(created + SHARED_SECRET);
    const credentials = hasDigest
      ? soap.usernameToken('batch', hash.digest('base64'), {
          type: 'PasswordDigest',
          more: `<o:Nonce>${nonce.toString('base64')}</o:Nonce><u:Created>${created}</u:Created>`,
        })
      : soap.usernameToken('alice', PASSWORD);
    const to = `${realm}/sts/trust/13/username${hasDigest ? 'digest' : ''}mixed`;
    const body = soap.tokenRequest(content, action);
    const message = soap.envelope(to, { action: `${soap.TRUST}/RST/${action}`, credentials, body });
    return async () => {
      const { xml, status, code } = await soap.post(to, message);
      return { outcome: status === 200 ? 'ok' : code, token: tokenIn(xml) };
    };
  }

  const atTheSts = { isOutage: ({ outcome }) => outcome === 'store_unavailable' };

  it.each([
    ['REST', () => () => sts.issue([appliesTo('orders')]), 'ok'],
    [
      'SOAP',
      () => overSoap('Issue', appliesTo('orders'), { hasDigest: true }),
      'authentication_failed',
    ],
  ])('issues a token over %s', (_front, requestOf, again) =>
    atEveryStep(() => {
      const send = requestOf();
      return {
        send,
        works: async (answer) => expect(await validity(answer.token)).toBe('valid'),
        replay: async () => expect((await send()).outcome).toBe(again),
      };
    }, atTheSts),
  );

  it.each([
    ['renews', 'REST', (old) => () => sts.renew(old)],
    ['renews', 'SOAP', (old) => overSoap('Renew', part('RenewTarget', old))],
    ['cancels', 'REST', (old) => () => sts.cancel(old)],
    ['cancels', 'SOAP', (old) => overSoap('Cancel', part('CancelTarget', old))],
  ])('%s a token over %s', (action, _front, requestFor) =>
    atEveryStep(async () => {
      const send = requestFor(await issued());
      return {
        send,
        async works(answer) {
          expect(answer.outcome).toBe('ok');
          if (action === 'renews') expect(await validity(answer.token)).toBe('valid');
        },
        replay: async () => expect((await send()).outcome).toBe('token_unknown'),
      };
    }, atTheSts),
  );
});
