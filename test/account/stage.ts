import { ALICE } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';

export const FIREFOX =
  'Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:128.0) Gecko/20100101 Firefox/128.0';

export const usersNamed = (...names) => names.map((username) => ({ ...ALICE, username }));

/** A browser that is signed in, and says this of itself. */
export async function signedIn(realm, username, userAgent = FIREFOX) {
  const browser = new Browser();
  const headers = { 'user-agent': userAgent };
  await browser.signIn(await browser.open(`${realm}/account`), username, undefined, { headers });
  return browser;
}

/** The entries under one heading of the account page: each with its facts, and its form if it has one. */
export function entriesOn({ $, forms }, heading) {
  return $(`ul[aria-labelledby=${heading}] > li`)
    .toArray()
    .map((entry) => {
      const facts = $(entry)
        .find('dt')
        .toArray()
        .map((term) => [$(term).text(), $(term).next().text()]);
      return {
        title: $(entry).find('h3').text(),
        text: $(entry).text(),
        ...Object.fromEntries(facts),
        form: forms[$('form').index($(entry).find('form'))],
      };
    });
}

export const noticesOn = ({ $ }) =>
  $('[role=status], [role=alert]')
    .toArray()
    .map((notice) => $(notice).text());
