import { beforeAll, describe, expect, it } from 'vitest';
import { oidcApplication } from '../../support/applications.ts';
import { startBroker } from '../../support/broker.ts';
import { savedRealm, TOKEN, withToken } from './console.ts';

describe('a console form that is sent twice', () => {
  let nodes, browser;
  const changes = () =>
    nodes.flatMap(({ log }) => log).filter(({ event }) => event === 'admin_change');
  const resetPage = () =>
    browser.open(`${nodes[0].url}/admin/realms/acme/applications/portal/secret`);
  const sendTo = ({ port }, { forms }) => {
    const { url, fields } = forms.at(-1);
    return browser.send({ url: url.replace(/:\d+/, `:${port}`), fields });
  };

  beforeAll(async () => {
    const env = { CROSSREALM_ADMIN_TOKEN: TOKEN };
    const first = await startBroker({
      realms: { acme: { applications: [oidcApplication().settings] } },
      store: 'redis',
      env,
    });
    nodes = [
      first,
      await startBroker({ folder: first.folder, url: first.url, redis: first.redis, env }),
    ];
    ({ browser } = await withToken(first));
  });

  it('is acted on once, and both nodes give the same answer', async () => {
    const page = await resetPage();
    const [one, other] = await Promise.all(nodes.map((node) => sendTo(node, page)));
    expect([one.status, other.html]).toEqual([200, one.html]);
    expect(changes()).toHaveLength(1);
    expect(savedRealm(nodes[0], 'acme').applications[0].clientSecret).not.toBe('portal-secret');
  });

  it('is acted on again from a new showing of its page', async () => {
    const before = changes().length;
    for (const node of nodes) expect((await sendTo(node, await resetPage())).status).toBe(200);
    expect(changes()).toHaveLength(before + 2);
  });
});
