import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { startBalancer } from '../../support/balancer.ts';
import { startBroker } from '../../support/broker.ts';
import { launchChromium } from '../../support/chromium.ts';
import { expectFitAndAccessible } from '../../support/looks.ts';
import { scratchFolder } from '../../support/scratch.ts';
import { TOKEN } from './console.ts';

/** Two nodes on Redis that serve an empty folder and take requests in turns, and a browser's tab. */
export async function startEmpty(env = {}) {
  const [chromium, balancer] = await Promise.all([launchChromium(), startBalancer()]);
  const folder = scratchFolder();
  mkdirSync(join(folder, 'realms'));
  const options = { folder, url: balancer.url, env: { CROSSREALM_ADMIN_TOKEN: TOKEN, ...env } };
  const first = await startBroker({ ...options, store: 'redis' });
  const nodes = [first, await startBroker({ ...options, redis: first.redis })];
  balancer.ports = nodes.map(({ port }) => port);
  const context = await chromium.newContext();
  return { nodes, page: await context.newPage() };
}

/** What an impatient admin does, in the tab that `page` gives. */
export const handsOn = (page) => ({
  follow: (name) => page().getByRole('link', { name }).first().click(),
  tab: (name) => page().locator('.tabs').getByRole('link', { name, exact: true }).click(),
  twice: (name) =>
    page()
      .getByRole('button', { name, exact: typeof name === 'string' })
      .first()
      .dblclick(),
  says: (words) => page().getByText(words).first().waitFor(),
  look: (title) => expectFitAndAccessible(page(), title),
});

export const loggedBy = (nodes, event) =>
  nodes.flatMap(({ log }) => log).filter((one) => one.event === event);
