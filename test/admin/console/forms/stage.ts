import { readFileSync } from 'node:fs';
import { startAdmin, TOKEN } from '../../api/client.ts';
import { realmFile, save, savedRealm, typed, withToken } from '../console.ts';

/** A broker with an editor in its console. Paths are below the realm `acme`. */
export async function startConsole(options) {
  const { broker, api } = await startAdmin(options);
  const { browser } = await withToken(broker, TOKEN);
  const url = (path) => `${broker.url}/admin/realms/acme${path}`;
  const open = (path) => browser.open(url(path));
  return {
    broker,
    api,
    browser,
    url,
    open,
    send: (page, changes) => save(browser, page, changes),
    change: async (path, changes) => save(browser, await open(path), changes),
    file: realmFile(broker, 'acme'),
    text: () => readFileSync(realmFile(broker, 'acme'), 'utf8'),
    realm: () => savedRealm(broker, 'acme'),
    peer(id) {
      const { applications = [], trustedIdps = [] } = savedRealm(broker, 'acme');
      return [...applications, ...trustedIdps].find((one) => one.id === id);
    },
  };
}

export const field = (name) => `[id="field-${name}"]`;

export const held = (page, name) => typed(page, field(name));

export const faultAt = (page, name) => page.$(field(`${name}-fault`)).text();

export const isFolded = (page, name) =>
  page.$(field(name)).closest('details:not([open])').length > 0;

export const said = (page) =>
  page.$('[role=status], [role=alert]').text().replace(/\s+/g, ' ').trim();
