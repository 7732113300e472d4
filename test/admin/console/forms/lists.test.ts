import { beforeAll, expect, it } from 'vitest';
import { startMockServer } from '../../../support/mock-server.ts';
import { wiki } from '../../api/client.ts';
import { startConsole } from './stage.ts';

const numbers = (count) => Array.from({ length: count }, (_none, at) => at);
const names = (page) =>
  page
    .$('#peers a')
    .toArray()
    .map((one) => page.$(one).text());

let at, provider;
beforeAll(async () => {
  const applications = numbers(200).map((number) => wiki(`app-${number}`));
  applications[150].name = 'Travel Desk';
  applications[151].name = '${HIDDEN}';
  provider = await startMockServer({});
  const trustedIdps = numbers(30).map((number) => ({
    id: `idp-${number}`,
    protocol: 'oidc',
    issuer: `${provider.url}/${number}`,
    clientId: 'a',
  }));
  at = await startConsole({
    realms: { acme: { applications, trustedIdps } },
    env: { HIDDEN: 'Unsearchable' },
  });
});

it("shows the first few on the realm's page, and leads to all, a page at a time", async () => {
  const realm = await at.open('');
  expect(realm.$('.side li')).toHaveLength(12);
  const list = await at.browser.open(realm.$('a:contains("All 200 applications")').attr('href'));
  expect(list.html.indexOf('Add an application')).toBeLessThan(list.html.indexOf('app-0'));
  const next = await at.browser.open(list.$('[rel=next]').attr('href'));
  expect(names(next)).toEqual(numbers(25).map((number) => `app-${number + 25}`));
});

it.each([
  ['999', 'app-175'],
  ['-1', 'app-0'],
  ['x', 'app-0'],
])('takes page %s for the nearest that there is', async (page, first) => {
  expect(names(await at.open(`/applications?page=${page}`))[0]).toBe(first);
});

it.each([
  ['desk TRAVEL', ['app-150']],
  ['urn:test:app-199', ['app-199']],
  ['unsearchable', []],
])('finds by %j, alike in the console and the API', async (search, ids) => {
  const query = `applications?${new URLSearchParams({ search })}`;
  const { $ } = await at.open(`/${query}`);
  expect(
    $('#peers a')
      .toArray()
      .map(({ attribs }) => attribs.href.split('/').at(-1)),
  ).toEqual(ids);
  expect((await at.api.get(`/realms/acme/${query}`)).body.items.map(({ id }) => id)).toEqual(ids);
});

it('asks only the IdPs on the page how they are', async () => {
  const before = provider.requests.length;
  await at.open('/trusted-idps?page=2');
  const asked = new Set(provider.requests.slice(before).map(({ path }) => path.split('/')[1]));
  expect(asked).toEqual(new Set(['25', '26', '27', '28', '29']));
});

it('keeps the search from page to page', async () => {
  const page = await at.open('/applications?search=app-1');
  expect((await at.browser.open(page.$('[rel=next]').attr('href'))).text).toContain(
    '26 to 50 of 111',
  );
});
