import { beforeAll, expect, it } from 'vitest';
import { ALICE, startBroker } from '../support/broker.ts';
import { Browser } from '../support/browser.ts';

let realm;

beforeAll(async () => {
  realm = (await startBroker({ realms: { acme: { users: [ALICE] } } })).realm('acme');
});

it('signs a stranger in, and then shows her the account page', async () => {
  const browser = new Browser();
  const page = await browser.signIn(await browser.open(`${realm}/account`));
  expect(page).toMatchObject({ url: `${realm}/account`, title: 'Your account' });
});

it("is linked from the user's page", async () => {
  const browser = new Browser();
  const page = await browser.signIn(await browser.open(`${realm}/`));
  expect(page.$('a:contains("Your account")').attr('href')).toBe(`${realm}/account`);
});
