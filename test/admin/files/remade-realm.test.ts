import { expect, it } from 'vitest';
import { PASSWORD } from '../../support/broker.ts';
import { runCommand } from '../../support/commands.ts';
import { Browser } from '../../support/browser.ts';
import { startAdmin } from '../api/client.ts';

const CRM = {
  id: 'crm',
  protocol: 'wsfed',
  entityId: 'urn:crm',
  replyUrls: ['https://crm.example/'],
};
const VIEWS = ['events', 'traces', 'recent-sign-ins', 'sessions'];

it.each(['memory', 'redis'])(
  'a remade realm shows nothing of the earlier one, in %s',
  async (store) => {
    const { broker, api } = await startAdmin({ realms: { acme: {} }, store });
    const read = (view) => api.get(`/realms/shop/${view}`);
    const naming = async (name) => {
      const answers = await Promise.all(VIEWS.map(read));
      return VIEWS.filter((_view, at) => answers[at].text.includes(name));
    };
    const hasActivity = async () => /"succeeded": ?[1-9]/.test((await read('activity')).text);
    await api.post('/realms', { id: 'shop' });
    await api.post('/realms/shop/applications', CRM);
    await api.post('/realms/shop/users', { username: 'samuel', password: PASSWORD });
    const browser = new Browser();
    const form = await browser.open(
      `${broker.realm('shop')}/federation?wa=wsignin1.0&wtrealm=urn:crm`,
    );
    await browser.signIn(form, 'samuel');
    expect([await naming('samuel'), await hasActivity()]).toEqual([VIEWS, true]);

    await api.delete('/realms/shop');
    await runCommand(['data', 'remove', 'shop', '--yes'], { cwd: broker.folder });
    expect((await api.post('/realms', { id: 'shop' })).status).toBe(201);
    expect([await naming('samuel'), await hasActivity()]).toEqual([[], false]);
    expect((await read('events')).body.items).toMatchObject([{ action: 'create' }]);
  },
);
