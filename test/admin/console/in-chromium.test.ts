import { readFileSync } from 'node:fs';
import { generateServiceProviderMetadata, SAML } from '@node-saml/node-saml';
import { beforeAll, expect, it } from 'vitest';
import { expectFitAndAccessible } from '../../support/looks.ts';
import { startBroker } from '../../support/broker.ts';
import { heading, launchChromium, newPage, press, typePassword } from '../../support/chromium.ts';
import { SAMPLE_PASSWORD, startDemo } from '../../support/demo.ts';
import { startMockServer } from '../../support/mock-server.ts';

let demo, chromium;

beforeAll(async () => {
  [demo, chromium] = await Promise.all([startDemo(), launchChromium()]);
});

const follow = (page, name) => page.getByRole('link', { name }).first().click();

async function openConsole(options) {
  const page = await newPage(chromium, options);
  await page.goto(demo.url);
  await follow(page, 'the console');
  await follow(page, 'Sign in through Acme');
  await press(page, 'Username and password');
  await typePassword(page, 'alice', SAMPLE_PASSWORD);
  await heading(page, 'Realms');
  return page;
}

/** An application on node-saml, which learns of the broker only through `configure`. */
async function startApplication() {
  let saml;
  const text = (body) => ({ headers: { 'content-type': 'text/plain' }, body });
  const { url } = await startMockServer(
    {
      '/': async () => ({
        status: 303,
        headers: { location: await saml.getAuthorizeUrlAsync('') },
      }),
      '/acs': ({ params }) =>
        saml.validatePostResponseAsync(params).then(
          ({ profile }) => text(`Welcome, ${Object.values(profile.attributes).join(' ')}`),
          (error) => text(error.message),
        ),
    },
    { host: 'payroll.localhost' },
  );
  const own = { issuer: 'urn:test:payroll', callbackUrl: `${url}/acs`, identifierFormat: null };
  return {
    url,
    metadata: generateServiceProviderMetadata(own),
    configure: (values) =>
      (saml = new SAML({ ...own, ...values, disableRequestedAuthnContext: true })),
  };
}

it('connects a SAML application, and finds why its broken rule refuses, with no script', async () => {
  const tracked = readFileSync('realms/acme/realm.yaml', 'utf8');
  const payroll = await startApplication();
  const page = await openConsole({ javaScriptEnabled: false });
  await follow(page, /^Acme/);
  await follow(page, 'Add an application');
  await page.getByLabel('Metadata, or its URL').fill(payroll.metadata);
  await press(page, 'Continue');
  await press(page, 'Save');
  await heading(page, 'Payroll');
  const value = (label) => page.locator(`dt:text-is("${label}") + dd code`).textContent();
  payroll.configure({
    entryPoint: await value('Sign-in and sign-out URL'),
    idpCert: await value('Signing certificate'),
  });

  const user = await page.context().newPage();
  const signIn = async () => {
    await user.goto(payroll.url);
    await user.getByRole('button').click();
    await user.waitForURL('**/acs');
    return user.locator('body').textContent();
  };
  expect(await signIn()).toBe('Welcome, alice@acme.example Alice');

  await follow(page, 'Edit');
  const row = page.getByRole('group', { name: 'Claims to release, row 4' });
  await row.getByLabel('Claim').fill('employeeId');
  await row.getByLabel('Required').check();
  await press(page, 'Save');
  await page.getByText('Saved.').waitFor();
  const [, reference] = /claim_missing, reference ([\w-]+)/.exec(await signIn());

  await page.getByLabel('Reference from an error page').fill(reference);
  await press(page, 'Find');
  await heading(page, 'This sign-in failed');
  expect(await page.locator('#verdict').textContent()).toContain('employeeId');
  expect(readFileSync('realms/acme/realm.yaml', 'utf8')).toBe(tracked);
});

it("finds the cause behind the broker's own error page, and copies a value", async () => {
  const page = await openConsole({ permissions: ['clipboard-read', 'clipboard-write'] });
  await page.goto(`${demo.url}/admin/realms/acme/applications/wiki`);
  await press(page, 'Copy Issuer');
  await page.getByText('Copied').waitFor();
  expect(await page.evaluate('navigator.clipboard.readText()')).toBe('urn:acme:idp');

  await follow(page, 'Edit');
  await page.getByLabel('Access rule').fill('"Editor" in claims.role');
  await press(page, 'Save');
  await press(page, 'Save anyway');
  await follow(page, 'Sign in for real');
  const reference = await page.locator('#reference').textContent();
  await page.goto(`${demo.url}/admin/find?reference=${reference}`);
  await expectFitAndAccessible(page, 'This sign-in failed');
  expect(await page.locator('#verdict').textContent()).toContain('"Editor" in claims.role');
});

it('has pages that fit a phone and pass axe, light and dark', { timeout: 180_000 }, async () => {
  const page = await openConsole();
  await expectFitAndAccessible(page, 'Realms');
  for (const [path, title] of [
    ['', 'Acme'],
    ['/traces', 'Sign-ins'],
    ['/traces/none', 'Nothing was found'],
    ['/sessions?subject=alice', 'Sessions'],
    ['/applications/crm', 'CRM'],
    ['/applications/crm/delete', 'Delete CRM?'],
    ['/applications/none', 'That did not work'],
    ['/applications', 'Applications'],
    ['/settings', 'Settings'],
    ['/add/trusted-idps', 'Add a trusted IdP'],
    ['/trusted-idps/partner-oidc/edit', 'Edit Partner'],
  ]) {
    await page.goto(`${demo.url}/admin/realms/acme${path}`);
    await expectFitAndAccessible(page, title);
  }
  await page.getByLabel('Issuer', { exact: true }).fill('nowhere');
  await press(page, 'Save');
  await page.getByRole('alert').waitFor();
  await expectFitAndAccessible(page, 'Edit Partner');
  await follow(page, 'Try');
  await press(page, 'Try');
  await page.locator('#verdict').waitFor();
  await expectFitAndAccessible(page, 'Try a sign-in');
  await press(page, 'Sign out');
  await expectFitAndAccessible(page, 'Sign in to the console');
});

it('has a closed page that fits a phone and passes axe', async () => {
  const broker = await startBroker({ realms: { acme: {} } });
  const page = await newPage(chromium);
  await page.goto(`${broker.url}/admin`);
  await expectFitAndAccessible(page, 'The console is closed');
});
