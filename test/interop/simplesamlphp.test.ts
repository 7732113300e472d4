import { beforeAll, expect, it } from 'vitest';
import { Browser } from '../support/browser.ts';
import { modAuthOpenidc, shibbolethSp } from './applications.ts';
import { startFederation } from './peer.ts';
import { simpleSamlIdp } from './simplesamlphp.ts';

const applications = [await shibbolethSp(), await modAuthOpenidc()];
const idp = await simpleSamlIdp();

beforeAll(() => startFederation({ applications, trustedIdps: [idp] }));

it.for(applications)('a user of SimpleSAMLphp reaches $settings.id', async (application) => {
  const browser = new Browser();
  const form = await browser.open(`${application.url}/secure`);
  const page = await browser.signIn(form, 'alice', 'alice-password');
  expect(application.userOn(page), `${page.html}\n${application.logs()}`).toEqual({
    subject: 'ssp-saml:alice',
    claims: {
      email: ['alice@partner.example'],
      givenName: ['Алиса 愛'],
      surname: ['Ångström'],
      group: ['staff', 'R&D <east>'],
    },
  });
});
