import { join } from 'node:path';
import { beforeAll, expect, it, vi } from 'vitest';
import { writeFiles } from '../../support/scratch.ts';
import { startAdmin, TOKEN } from '../api/client.ts';
import { adminFile, withToken } from './console.ts';

const DESK = 'the-token-of-a-helpdesk-0123456789';

let broker, open;
beforeAll(async () => {
  const served = Array.from({ length: 26 }, (_, at) => [`r${10 + at}`, { name: `Shop ${at}` }]);
  const broken = Array.from({ length: 5 }, (_, at) => [`z${at}/realm.yaml`, 'version: [']);
  const desk = { name: 'desk', token: '${DESK}', role: 'helpdesk', realms: ['r10', 'z0'] };
  ({ broker } = await startAdmin({
    realms: Object.fromEntries(served),
    files: { 'admin.yaml': adminFile(desk) },
    env: { DESK },
  }));
  const { browser } = await withToken(broker, TOKEN);
  open = (query) => browser.open(new URL(query, `${broker.url}/admin`).href);
  writeFiles(join(broker.folder, 'realms'), Object.fromEntries(broken));
  await vi.waitFor(async () => expect((await open('')).text).toContain('2 more realms have'), {
    timeout: 30_000,
    interval: 200,
  });
}, 120_000);

const countOn = ({ $ }) => $('.tiles li').length;

it('pages through the realms, and keeps the search meanwhile', async () => {
  const first = await open('?search=SHOP');
  const next = first.$('[rel=next]').attr('href');
  expect([countOn(first), countOn(await open(next))]).toEqual([24, 2]);
  expect(next).toContain('search=SHOP');
  expect((await open('?page=99')).$('.pager span').text()).toBe('25 to 26 of 26');
});

it('finds a realm by its name or its id, and says if there is none', async () => {
  for (const search of ['shop 25', 'r35'])
    expect((await open(`?search=${search}`)).$('.tiles a').attr('href')).toMatch(/r35$/);
  expect((await open('?search=none')).$('#count').text()).toBe('0 served realms found.');
});

it('tells of broken realms on every page, and leads to those that it only names', async () => {
  const page = await open('?page=2');
  expect(page.text).toContain('z0 is broken');
  expect(page.text).not.toContain('z4 is broken');
  const named = await open(page.$('#more-troubled a').last().attr('href'));
  expect(named.text).toContain('z4 is broken');
});

it("shows a helpdesk neither others' realms nor any faults", async () => {
  const { browser } = await withToken(broker, DESK);
  const page = await browser.open(`${broker.url}/admin?search=0`);
  expect([countOn(page), page.$('.problem').length]).toEqual([1, 0]);
});
