import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { load } from 'cheerio/slim';
import { parse, stringify } from 'yaml';
import { Browser } from '../../support/browser.ts';

export const TOKEN = 'a-token-of-more-than-32-characters';

export const adminFile = (...admins) => stringify({ version: 1, admins });

export const realmFile = (broker, id) => join(broker.folder, 'realms', id, 'realm.yaml');

export const savedRealm = (broker, id) => parse(readFileSync(realmFile(broker, id), 'utf8'));

/** Goes from the console's sign-in page to the realm's password page. */
export async function toRealm(broker, browser, name, path = '') {
  const page = await browser.open(`${broker.url}/admin${path}`);
  return browser.open(page.$(`a:contains("through ${name}")`).attr('href'));
}

export async function signedIn(broker, user, realm = 'acme') {
  const browser = new Browser();
  const page = await browser.signIn(await toRealm(broker, browser, realm), user);
  return { browser, page };
}

export async function withToken(broker, token = TOKEN) {
  const browser = new Browser();
  const page = await browser.submit(await browser.open(`${broker.url}/admin`), { token });
  return { browser, page };
}

/** What a control holds. The parser leaves a text area's entities as they are. */
export function typed({ $ }, control) {
  if ($(control).is('select')) return $(control).find('[selected]').attr('value');
  return $(control).is('textarea') ? load($(control).text()).text() : $(control).attr('value');
}

/** Sends the page's own form as a browser would, with these controls changed. `undefined` unticks a box. */
export function save(browser, page, changes = {}) {
  const { $ } = page;
  const sent = 'main :is(textarea, select:has([selected]), input:not([type=checkbox]), [checked])';
  const shown = $(sent)
    .toArray()
    .map((one) => [one.attribs.name, typed(page, one) ?? 'on']);
  const all = Object.entries({ ...Object.fromEntries(shown), ...changes });
  const fields = Object.fromEntries(all.filter(([, value]) => value !== undefined));
  return browser.send({ url: $('main form').attr('action'), fields });
}
