import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { clientOf, TOKEN } from '../admin/api/client.ts';
import { oidcApplication, samlApplication, wsFedApplication } from '../support/applications.ts';
import { code } from '../support/authenticator.ts';
import { startBalancer } from '../support/balancer.ts';
import { realmsFolder, startBroker } from '../support/broker.ts';
import { heading, launchChromium, newPage } from '../support/chromium.ts';
import { expectFitAndAccessible } from '../support/looks.ts';
import { startMockServer } from '../support/mock-server.ts';
import { settingsOf } from '../support/outcomes.ts';
import { DATABASE_KEY, lacksPostgres, startPostgres } from '../support/postgres.ts';
import { startRedis } from '../support/redis.ts';
import { atEnd, scratchFolder } from '../support/scratch.ts';
import { SELF_SERVICE } from '../support/self-service.ts';
import { startSmtp } from '../support/smtp.ts';

const PASSWORD = 'plum kettle ninety orbit';
const PHR = 'https://refeds.org/profile/mfa/phr';

describe.skipIf(lacksPostgres())(
  'in Chromium, on two nodes that share PostgreSQL and Redis',
  () => {
    let chromium, smtp, site, apps, balancer, nodes, realm, api;

    beforeAll(async () => {
      const arrived = () => ({
        headers: { 'content-type': 'text/html' },
        body: '<h1>Arrived</h1>',
      });
      const routes = { '/callback': arrived, '/saml/acs': arrived, '/signin-wsfed': arrived };
      let postgres, redis;
      [chromium, smtp, site, balancer, postgres, redis] = await Promise.all([
        launchChromium(),
        startSmtp(),
        startMockServer(routes),
        startBalancer(),
        startPostgres(),
        startRedis(),
      ]);
      atEnd(smtp.stop);
      const origin = site.url;
      apps = {
        oidc: oidcApplication({ origin }),
        saml: samlApplication({ origin }),
        wsfed: wsFedApplication({ origin }),
        payroll: oidcApplication({ origin, id: 'payroll', minimumMethod: 'mfa' }),
      };
      const acme = {
        name: 'Acme',
        account: SELF_SERVICE,
        mail: smtp.settings,
        directories: [{ type: 'stored' }],
        applications: settingsOf(apps),
      };
      const folders = [realmsFolder({ acme }), scratchFolder()];
      cpSync(join(folders[0], 'realms'), join(folders[1], 'realms'), { recursive: true });
      const args = ['--database', (await postgres.newDatabase()).url];
      const env = { ...DATABASE_KEY, CROSSREALM_ADMIN_TOKEN: TOKEN };
      nodes = await Promise.all(
        folders.map((folder) => startBroker({ folder, url: balancer.url, redis, args, env })),
      );
      balancer.ports = nodes.map(({ port }) => port);
      [realm, api] = [nodes[0].realm('acme'), clientOf(nodes[0])];
    }, 120_000);

    /** A browser with Chromium's own authenticator, which its user unlocks only while `touch` runs. */
    async function newDevice() {
      const page = await newPage(chromium);
      const cdp = await page.context().newCDPSession(page);
      await cdp.send('WebAuthn.enable');
      const options = {
        protocol: 'ctap2',
        transport: 'internal',
        hasResidentKey: true,
        hasUserVerification: true,
        isUserVerified: true,
        automaticPresenceSimulation: false,
      };
      const { authenticatorId } = await cdp.send('WebAuthn.addVirtualAuthenticator', { options });
      const setPresence = (enabled) =>
        cdp.send('WebAuthn.setAutomaticPresenceSimulation', { authenticatorId, enabled });
      const touch = async (act) => {
        await setPresence(true);
        const result = await act();
        await setPresence(false);
        return result;
      };
      return { page, touch };
    }

    const follow = (page, name) => page.getByRole('link', { name }).first().click();
    const twice = (page, name) => page.getByRole('button', { name }).dblclick();
    const says = (page, words) => page.getByText(words).waitFor();

    async function arrival(page, application) {
      await heading(page, 'Arrived');
      const { url, params } = site.last(new URL(application.replyUrl).pathname);
      return application.accept(realm, { arrived: true, url: site.url + url, params });
    }

    async function joinByMail(page, username) {
      const email = `${username}@acme.example`;
      await api.post('/realms/acme/users', { username, claims: { email } });
      await api.post(`/realms/acme/users/${username}/invitation`, {});
      await page.goto((await smtp.next(email)).link);
      await page.getByLabel('New password').fill(PASSWORD);
      await twice(page, 'Save password');
      await heading(page, 'Your account');
    }

    async function typePassword(page, name) {
      await page.getByLabel('Username').fill(name);
      await page.getByLabel('Password').fill(PASSWORD);
      await page.getByRole('button', { name: 'Sign in', exact: true }).click();
    }

    async function addPasskey({ page, touch }, name, then) {
      await follow(page, 'Add a passkey');
      await expectFitAndAccessible(page, 'Add a passkey');
      await page.getByLabel('A name for it').fill(name);
      await touch(() => twice(page, 'Create the passkey').then(() => heading(page, then)));
    }

    it('takes an invited user to a passkey, into each protocol, and back in when she loses it', async () => {
      const phone = await newDevice();
      const { page } = phone;
      await joinByMail(page, 'dana');
      await expectFitAndAccessible(page, 'Your account');
      await addPasskey(phone, 'Old phone', 'Save your recovery codes');
      await expectFitAndAccessible(page, 'Save your recovery codes');
      const codes = await page.locator('.codes code').allTextContents();
      await twice(page, 'I have saved them');
      await says(page, 'Your passkey is added.');

      await page.context().clearCookies();
      const byAutofill = await phone.touch(async () => {
        await page.goto(await apps.oidc.start(realm));
        return arrival(page, apps.oidc);
      });
      expect(byAutofill.claims).toMatchObject({ sub: 'dana', acr: 'phr', amr: ['pop', 'mfa'] });
      for (const application of [apps.saml, apps.wsfed]) {
        await page.context().clearCookies();
        await page.goto(await application.start(realm));
        if (application === apps.saml) await expectFitAndAccessible(page, 'Sign in');
        const { subject, xml } = await phone.touch(async () => {
          // The autofill may be quicker than the click.
          await page
            .evaluate(`document.querySelector('[data-ceremony] button')?.click()`)
            .catch(() => {});
          return arrival(page, application);
        });
        expect([subject, xml]).toEqual(['dana', expect.stringContaining(PHR)]);
      }

      const laptop = await newDevice();
      await laptop.page.goto(`${realm}/account`);
      await typePassword(laptop.page, 'dana@acme.example');
      await laptop.page.getByText('Lost it? Use a recovery code').click();
      await expectFitAndAccessible(laptop.page, 'Confirm with your passkey');
      await laptop.page.getByLabel('Recovery code').fill(codes[0]);
      await twice(laptop.page, 'Use this recovery code');
      await says(laptop.page, 'You signed in with a recovery code');
      await addPasskey(laptop, 'Laptop', 'Your account');
      await expectFitAndAccessible(laptop.page, 'Your account');
      await follow(laptop.page, 'Remove');
      await expectFitAndAccessible(laptop.page, 'Remove Old phone?');
      await twice(laptop.page, 'Remove');
      await says(laptop.page, 'The passkey is removed.');
      await says(laptop.page, '9 left');

      await phone.touch(async () => {
        await page.goto(await apps.oidc.start(realm));
        await says(page, 'That passkey is not known here');
      });
      await laptop.page.context().clearCookies();
      const again = await laptop.touch(async () => {
        await laptop.page.goto(await apps.oidc.start(realm));
        return arrival(laptop.page, apps.oidc);
      });
      expect(again.claims).toMatchObject({ sub: 'dana', acr: 'phr' });
      expect(Math.min(...balancer.served)).toBeGreaterThan(15);
      expect(nodes.filter(({ folder }) => existsSync(join(folder, 'data', 'acme')))).toEqual([]);
    }, 180_000);

    it('sets up an app during a sign-in that demands a second factor, and then changes the password', async () => {
      const { page } = await newDevice();
      await joinByMail(page, 'erin');
      await page.goto(await apps.payroll.start(realm));
      await page.getByText('Use an authenticator app').click();
      await expectFitAndAccessible(page, 'Add a passkey');
      const secret = await page.locator('.hand-out code').textContent();
      await page.getByLabel('Six-digit code').fill(code(0, secret));
      await twice(page, 'Confirm the code');
      await twice(page, 'I have saved them');
      expect((await arrival(page, apps.payroll)).claims.amr).toEqual(['pwd', 'otp', 'mfa']);

      await page.goto(`${realm}/account`);
      await follow(page, 'Change your password');
      await expectFitAndAccessible(page, 'Change your password');
      await page.getByLabel('New password').fill('another long and odd one');
      await twice(page, 'Change your password');
      await says(page, 'Your password is changed.');
    }, 120_000);
  },
);
