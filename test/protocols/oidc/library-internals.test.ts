import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../../support/applications.ts';
import { ALICE, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { signedInBrowser } from '../../support/saml-requests.ts';

const ROOT = join(import.meta.dirname, '../../..');
const read = (...path) => readFileSync(join(ROOT, ...path), 'utf8');

/** A digest of one of the library's functions, from its first line to its closing brace. */
function digestOf(file, opening) {
  const lines = read('node_modules/oidc-provider/lib', file).split('\n');
  const first = lines.findIndex((line) => line.includes(opening));
  if (first < 0) return 'gone';
  const closing = lines[first].replace(/\S.*/, '}');
  const last = lines.findIndex((line, index) => index > first && line.startsWith(closing));
  const code = lines.slice(first, last).join('').replaceAll(/\s/g, '');
  return createHash('sha256').update(code).digest('hex').slice(0, 12);
}

// A check that the library adds to a function that we replace would be lost, and no test of
// behaviour would show it. So when one of these fails: read the function anew, make sure that ours
// in library-internals.ts still fits it, and only then enter the new digest.
describe("oidc-provider's undocumented code", () => {
  it.each([
    ['providerWithFormPost', 'provider.js', 'registerResponseMode(name', 'f821d1ee871f'],
    ['checkHintsBy', 'models/id_token.js', 'static async validate(', '74bd17357151'],
    [
      'checkHintsBy',
      'actions/authorization/claims.js',
      'function checkIdTokenHint(',
      'df02669bd86f',
    ],
    ['checkSecretsBy', 'models/client.js', 'compareClientSecret(actual', 'fe29419eb626'],
    ['checkSecretsBy', 'shared/client_auth.js', "case 'client_secret_post': {", 'c8c2ff5ec723'],
    ['unmaskClaims', 'helpers/claims.js', 'return class Claims {', 'c647d2bb5986'],
    ['unmaskClaims', 'helpers/account_claims.js', 'function getCtxAccountClaims(', '3b5c2a397ac1'],
    ['lendSession', 'actions/authorization/session.js', 'function loadAccount(', 'e66caab2756c'],
    ['lendSession', 'actions/authorization/session.js', 'function loadGrant(', 'af43f51ae5ca'],
    ['lendSession', 'models/session.js', 'loginAccount(details', '75bb125e32f7'],
    [
      'lendSession',
      'actions/authorization/interactions.js',
      'function interactions(',
      '71d06ada2f71',
    ],
    ['allowInteraction', 'helpers/oidc_context.js', 'promptPending(name', '7e9a0f1eeba8'],
    [
      'resolveRequestedResources',
      'shared/check_resource.js',
      'function resolveRequested',
      'b0299da32193',
    ],
    ['replaceScopes', 'actions/authorization/scopes.js', 'function checkScope(', '68fa807924a6'],
    ['replaceScopes', 'helpers/oidc_context.js', 'get requestParamScopes(', 'f49825eb3fb8'],
    [
      'replaceScopes',
      'actions/grants/refresh_token.js',
      'function refreshTokenHandler(',
      '69ebb9eae977',
    ],
    ['checkReplyUrlsBy', 'helpers/client_schema.js', 'redirectUris(uris', '0375ffb60eb5'],
    ['checkReplyUrlsBy', 'models/client.js', 'redirectUriAllowed(value', 'bd4b4a2e4374'],
    [
      'checkReplyUrlsBy',
      'actions/authorization/response_parameters.js',
      'function checkRedirectUri(',
      'b5dbd7d31aeb',
    ],
    ['takeFormsFrom', 'shared/selective_body.js', 'function selectiveBody(', 'bc7e31415458'],
  ])('is as %s expects it, in %s at "%s"', (_ours, file, opening, digest) => {
    expect(digestOf(file, opening)).toBe(digest);
  });

  it('is reached into by one file', () => {
    const reaching = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((file) => {
      const code = file.endsWith('.ts') ? read('src', file) : '';
      return (
        code.includes("from 'oidc-provider") &&
        /oidc-provider\/|\.prototype\b|extends Provider|oidc\.(session|entity)\b/.test(code)
      );
    });
    expect(reaching).toEqual([join('protocols/oidc/application/library-internals.ts')]);
  });
});

describe('a provider without a session of its own', () => {
  const portal = oidcApplication({ responseTypes: ['code', 'id_token'] });
  const partner = {
    id: 'partner',
    protocol: 'oidc',
    issuer: 'https://partner.example',
    authorizationUrl: 'https://partner.example/authorize',
    tokenUrl: 'https://partner.example/token',
    jwksUrl: 'https://partner.example/jwks',
    clientId: 'broker',
  };
  let realm, browser;

  beforeAll(async () => {
    const applications = [portal.settings];
    const acme = { users: [ALICE], applications, trustedIdps: [partner] };
    realm = (await startBroker({ realms: { acme } })).realm('acme');
    browser = await signedInBrowser(realm, portal);
  });

  const firstAnswer = async (who, application, params) =>
    who.open(await application.start(realm, params), { follow: false });

  it('answers a live session with one redirect, to the application', async () => {
    const { headers } = await firstAnswer(browser, portal);
    expect(headers.get('location')).toContain(`${portal.replyUrl}?code=`);
  });

  it("names the broker's session in each ID token", async () => {
    const { claims } = await portal.accept(realm, await browser.open(await portal.start(realm)));
    const { params } = await browser.open(await portal.start(realm, { response_type: 'id_token' }));
    expect(claims.sid).toEqual(expect.any(String));
    expect(decodeJwt(params.id_token).sid).toBe(claims.sid);
  });

  it('sets none of its cookies on the way to the sign-in page', async () => {
    const { headers } = await firstAnswer(new Browser(), portal);
    expect(headers.getSetCookie().filter((cookie) => /^_[a-z]/.test(cookie))).toEqual([]);
  });

  it("leaves nothing of its own redirect in the flow's answer", async () => {
    const response = await fetch(await portal.start(realm, { whr: 'local' }), {
      redirect: 'manual',
    });
    expect(response.headers.get('location')).toContain(`${realm}/login/`);
    expect([response.headers.get('content-type'), await response.text()]).toEqual([null, '']);
  });

  it('lets prompt=none travel to a trusted IdP', async () => {
    const params = { prompt: 'none', whr: 'partner', response_mode: 'form_post' };
    const { headers } = await firstAnswer(new Browser(), portal, params);
    expect(headers.get('location')).toMatch(
      /^https:\/\/partner\.example\/authorize\?.*prompt=none/,
    );
  });
});
