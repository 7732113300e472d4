import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { SHIPPED, shippedTexts } from '../../../src/base/languages/shipped.ts';
import { code } from '../../support/authenticator.ts';
import { BOB, startBroker } from '../../support/broker.ts';
import { Browser } from '../../support/browser.ts';
import { passTime } from '../../support/clock.ts';
import { LINKS, startStage } from './stage.ts';

let broker, realm, idp, portal, wiki;

beforeAll(async () => {
  ({ broker, realm, idp, portal, wiki } = await startStage());
  // A new store refuses the one-time codes from before its start.
  await passTime(120_000);
});

class Speaker extends Browser {
  constructor(readonly accepted = '*') {
    super();
  }

  send(request, options = {}, hops = 0) {
    const headers = { 'accept-language': this.accepted, ...options.headers };
    return super.send(request, { ...options, headers }, hops);
  }

  pick(page, tag) {
    return this.open(page.$(`nav a[hreflang=${tag}]`).attr('href'));
  }

  async atPortal(params) {
    return this.open(await portal.start(realm, { whr: 'local', ...params }));
  }

  async signedIn() {
    return this.submit(await this.signIn(await this.atPortal({ prompt: 'consent' })));
  }
}

const languageOf = (page) => page.$('html').attr('lang');
const signOutUrl = (params) => `${realm}/oidc/logout?${new URLSearchParams(params)}`;

describe("the browser's languages", () => {
  it.each([
    ['acme', 'de-CH, en;q=0.5', 'de'],
    ['acme', 'sv, en;q=0.2, ja;q=0.8', 'ja'],
    ['acme', 'sv', 'en'],
    ['acme', ';;=,q', 'en'],
    ['own', 'fr, en', 'de'],
    ['own', 'nl-BE', 'nl'],
  ])('in %s, "%s" gets %s', async (name, accepted, tag) => {
    const page = await new Speaker(accepted).open(`${broker.realm(name)}/`);
    expect([languageOf(page), page.headers.get('content-language')]).toEqual([tag, tag]);
  });

  it('leave what programs and admins read in English', async () => {
    const browser = new Speaker('de');
    const page = await browser.atPortal({ ui_locales: 'de' });
    const { params } = await browser.submit(page, {}, { action: 'cancel' });
    expect(params.error_description).toMatch(/^The sign-in was cancelled/);
    for (const path of ['admin', 'admin/no/such/page']) {
      const shown = await browser.open(`${broker.url}/${path}`);
      expect([languageOf(shown), shown.$('nav').length]).toEqual(['en', 0]);
    }
  });
});

describe('ui_locales', () => {
  it('outranks the browser through one whole sign-in, and no other', async () => {
    const browser = new Speaker('de');
    const first = await browser.atPortal({
      ui_locales: 'sv fr-CA',
      response_mode: 'form_post',
      prompt: 'consent',
    });
    const wrong = await browser.signIn(first, 'dana', 'wrong');
    const second = await browser.signIn(wrong, 'dana');
    const consent = await browser.submit(second, { code: code() });
    const handOver = await browser.submit(consent, {}, { follow: false });
    expect(handOver.forms[0].url).toBe(portal.replyUrl);
    const pages = [first, wrong, second, consent, handOver];
    expect(pages.map(languageOf)).toEqual(pages.map(() => 'fr'));
    expect(languageOf(await browser.open(`${realm}/`))).toBe('de');
  });

  it('holds for a faulty request, and for a faulty form', async () => {
    const browser = new Speaker();
    const faulty = await browser.atPortal({ ui_locales: 'es', client_id: 'nobody' });
    expect([faulty.code, languageOf(faulty)]).toEqual(['application_unknown', 'es']);
    const forged = await browser.submit(await browser.atPortal({ ui_locales: 'es' }), {
      csrf: 'x',
    });
    expect([forged.code, languageOf(forged)]).toEqual(['csrf_failed', 'es']);
  });

  it('holds from the question of a sign-out to its report', async () => {
    const browser = new Speaker('de');
    await browser.signedIn();
    const question = await browser.post(`${realm}/oidc/logout`, { ui_locales: 'pt' });
    const report = await browser.submit(question);
    expect([question.title, languageOf(report)]).toEqual(['Deseja sair?', 'pt']);
    expect(languageOf(await new Speaker().open(signOutUrl({ ui_locales: 'ja' })))).toBe('ja');
  });

  it("goes to an OIDC IdP behind the user's pick, unless the admin has fixed it", async () => {
    const sent = async (browser, at, params) => {
      const url = await portal.start(at, params);
      return (await browser.open(url, { stopAt: new RegExp(`^${idp.url}`) })).params.ui_locales;
    };
    const [browser, whr] = [new Speaker('de'), 'partner'];
    expect(await sent(browser, realm, { whr })).toBeUndefined();
    expect(await sent(browser, realm, { whr, ui_locales: 'sv <x> fr' })).toBe('sv fr');
    await browser.pick(await browser.atPortal(), 'ja');
    expect(await sent(browser, realm, { whr, ui_locales: 'fr' })).toBe('ja fr');
    const fixed = { whr: 'fixed', ui_locales: 'fr' };
    expect(await sent(browser, broker.realm('plain'), fixed)).toBe('sv');
  });

  it('is listed in discovery', async () => {
    const listed = async (at) => (await portal.client(at)).serverMetadata().ui_locales_supported;
    expect(await listed(realm)).toEqual([...SHIPPED.keys()]);
    expect(await listed(broker.realm('own'))).toEqual(['de', 'nl']);
  });
});

describe('the switch', () => {
  it('keeps the login, outranks ui_locales, and is remembered', async () => {
    const browser = new Speaker('de');
    const first = await browser.atPortal({ ui_locales: 'fr', prompt: 'consent' });
    const page = await browser.pick(await browser.signIn(first, 'alice', 'wrong'), 'ar');
    expect([languageOf(page), page.$('html').attr('dir')]).toEqual(['ar', 'rtl']);
    expect(page.forms[0]).toEqual(first.forms[0]);
    const consent = await browser.pick(await browser.signIn(page), 'es');
    expect((await portal.accept(realm, await browser.submit(consent))).subject).toBe('alice');
    expect((await browser.open(`${realm}/`)).title).toBe('Hola, Alice');
    const cookie = (await browser.jar.getCookies(realm)).find(({ key }) =>
      key.endsWith('language'),
    );
    expect(cookie.maxAge).toBe(365 * 24 * 3600);
  });

  it('shows an error again, with its reference and its ways on, and logs nothing more', async () => {
    const browser = new Speaker();
    const form = await browser.open(await wiki.start(realm, { whr: 'local' }));
    const refused = await browser.signIn(form, 'bob');
    const again = await browser.pick(refused, 'de');
    expect(again).toMatchObject({ code: 'access_denied', reference: refused.reference });
    expect(again.text).toContain('auf dem Weg zu Wiki Sie dürfen diese Anwendung nicht');
    expect((await browser.open(again.$('a.primary').attr('href'))).text).toContain('mit Wiki fort');
    const reference = again.headers.get('x-request-id');
    expect(broker.log.filter((line) => line.reference === reference)).toEqual([]);
  });

  it("keeps an error's own message", async () => {
    const browser = new Speaker();
    const form = await browser.open(await wiki.start(realm, { whr: 'local' }));
    const { text } = await browser.pick(await browser.signIn(form, 'erin'), 'de');
    expect(text).toContain(shippedTexts('de')['oneTimeCode.notSetUp']);
  });

  it.each(['constructor?reference=0123456789ab', 'busy?reference=Call+us'])(
    "shows no error in a stranger's words: %s",
    async (rest) => {
      expect((await new Speaker().open(`${realm}/refused/${rest}`)).code).toBe('not_found');
    },
  );

  it("keeps a sign-out's way back to its application", async () => {
    const browser = new Speaker();
    await browser.signedIn();
    const [bye] = portal.settings.postLogoutUrls;
    const asked = { client_id: 'portal', post_logout_redirect_uri: bye };
    const question = await browser.pick(await browser.post(`${realm}/oidc/logout`, asked), 'de');
    expect(question.title).toBe('Abmelden?');
    expect((await browser.submit(question)).url).toBe(bye);
    const report = await browser.pick(await browser.open(`${realm}/sign-out/report`), 'fr');
    expect(report.text).toContain('Votre session était ouverte en tant que alice');
  });

  it.each([
    'https://other.example/',
    '@other.example/',
    '/../own/',
    '/%2e%2e/own/',
    '-2/',
    '/\\..\\..',
  ])('leads to no address outside the realm: %s', async (back) => {
    const url = `${realm}/language/de?${new URLSearchParams({ back })}`;
    const { headers } = await new Speaker().open(url, { follow: false });
    expect(headers.get('location')).toBe(`${realm}/`);
  });

  it.each(['@other.example/', '.other.example/', '0/'])(
    'leads from the front page to no other host: %s',
    async (back) => {
      const url = `${broker.url}/language/de?${new URLSearchParams({ back })}`;
      const { headers } = await new Speaker().open(url, { follow: false });
      expect(headers.get('location')).toBe(`${broker.url}/`);
    },
  );

  it.each([
    ['a language that is not offered', 'sv', {}],
    ["another site's link", 'de', { 'sec-fetch-site': 'cross-site' }],
  ])('remembers nothing for %s', async (_case, tag, headers) => {
    const page = await new Speaker().open(`${realm}/language/${tag}`, { headers, follow: false });
    expect([page.status, page.headers.getSetCookie()]).toEqual([303, []]);
  });

  it('is on the front page, and not in a realm with one language', async () => {
    const browser = new Speaker();
    expect(languageOf(await browser.pick(await browser.open(broker.url), 'ja'))).toBe('ja');
    expect((await browser.open(`${broker.realm('plain')}/`)).$('footer').length).toBe(0);
  });

  it("takes the front page's pick along into the broker's only realm", async () => {
    const { url } = await startBroker({
      realms: { one: { languages: ['en', 'fr'], users: [BOB] } },
    });
    const browser = new Speaker();
    const front = await browser.pick(await browser.open(url), 'fr');
    expect(front.$('nav a').length).toBe(2);
    expect((await browser.open(front.$('a.primary').attr('href'))).title).toBe('Connexion');
  });
});

it.each(['ja', 'ar'])('shows no English on any page in %s', async (tag) => {
  const browser = new Speaker(tag);
  const chooser = await browser.open(await wiki.start(realm));
  const form = await browser.submit(chooser, { whr: 'local' });
  const pages = [
    await browser.open(broker.url),
    await browser.open(`${broker.url}/nothing`),
    await browser.submit(chooser, { email: 'a@b.example' }),
    await browser.signIn(form, 'dana', 'wrong'),
    await browser.signIn(form, 'dana'),
    await browser.signIn(await browser.atPortal({ prompt: 'consent' })),
    await browser.open(await wiki.start(realm), { follow: false }),
    await browser.open(`${realm}/`),
    await browser.open(signOutUrl({})),
  ];
  pages.push(await browser.submit(pages.at(-1)), await new Speaker(tag).open(signOutUrl({})));
  const names =
    /Crossrealm|Acme Inc|Partner \(EU\)|Portal|Wiki|alice(@acme.example)?|dana|User|Admin/gi;
  for (const { $, url } of pages) {
    $('script, code, nav a, [aria-hidden]').remove();
    const labels = $('[title], [aria-label]').toArray();
    const words =
      $.text() + labels.map(({ attribs }) => attribs.title ?? attribs['aria-label']).join();
    expect(words.replace(names, '').match(/[a-z]+/gi), url).toBeNull();
  }
  expect(new Set(pages.map(({ title }) => title)).size).toBeGreaterThan(9);
});

it('takes a one-time code in the digits of an Arabic or a Japanese keyboard', async () => {
  await passTime(120_000);
  for (const [step, zero] of [0x660, 0xff10].entries()) {
    const browser = new Speaker();
    const page = await browser.signIn(await browser.open(`${realm}/?whr=local`), 'dana');
    const typed = code(step).replace(/\d/g, (digit) => String.fromCharCode(zero + Number(digit)));
    expect((await browser.submit(page, { code: typed })).title).toBe('Hello, Alice');
  }
});

it("shows a realm's links, and serves its looks under the usual policy", async () => {
  const [page, plain] = await Promise.all(
    [realm, broker.realm('plain')].map((at) => new Speaker().open(`${at}/`)),
  );
  const links = page.$('footer div a').toArray();
  expect(links.map(({ attribs }) => attribs.href)).toEqual(Object.values(LINKS));
  const [policy, usual] = [page, plain].map((one) => one.headers.get('content-security-policy'));
  expect(policy).toBe(usual);
  for (const asset of ['realm.css', 'dark-logo']) {
    expect((await fetch(`${realm}/assets/${asset}`)).status).toBe(200);
    expect((await fetch(`${broker.realm('plain')}/assets/${asset}`)).status).toBe(404);
  }
});

it("follows a realm's own messages, and keeps the last good ones", async () => {
  const shown = () => new Speaker('nl').open(`${broker.realm('own')}/`);
  const save = (text) => writeFileSync(join(broker.folder, 'realms/own/nl.json'), text);
  expect((await shown()).text).toMatch(/Aanmelden Benutzername .* Deutsch Nederlands/);
  save('{ "signIn.title": "Inloggen" }');
  await vi.waitFor(async () => expect((await shown()).title).toBe('Inloggen'), 10_000);
  save('{ "signIn.title": "{" }');
  await broker.logged({ event: 'realm_broken', realm: 'own' });
  expect((await shown()).title).toBe('Inloggen');
});

it('keeps the language of ui_locales when a login has expired', async () => {
  const browser = new Speaker();
  const page = await browser.atPortal({ ui_locales: 'de' });
  await passTime(31 * 60_000);
  const expired = await browser.signIn(page);
  expect([expired.code, languageOf(expired)]).toEqual(['login_expired', 'de']);
  expect((await browser.open(expired.$('a.primary').attr('href'))).$('html').attr('lang')).toBe(
    'de',
  );
});
