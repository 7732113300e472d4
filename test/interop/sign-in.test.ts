import { beforeAll, describe, expect, it } from 'vitest';
import { lacks } from '../support/tools.ts';
import { AlicesBrowser, CLAIMS } from './alice.ts';
import { modAuthMellon, modAuthOpenidc, passportWsFed, shibbolethSp } from './applications.ts';
import { keycloakServer } from './keycloak.ts';
import { startFederation } from './peer.ts';
import { simpleSamlIdp, simpleSamlWsFedIdp } from './simplesamlphp.ts';

const applications = [
  await shibbolethSp(),
  await shibbolethSp({ id: 'shibboleth-encrypted', encrypt: true }),
  await modAuthMellon(),
  await modAuthMellon({ id: 'mellon-encrypted', encrypt: true }),
  await modAuthOpenidc(),
  await modAuthOpenidc({ id: 'openidc-encrypted', encrypt: true }),
  await passportWsFed({ id: 'passport-saml1.1', tokenType: 'saml1.1' }),
  await passportWsFed({ id: 'passport-saml2.0', tokenType: 'saml2.0' }),
];
const keycloak = await keycloakServer();
const trustedIdps = [
  await simpleSamlIdp(),
  await simpleSamlIdp({ id: 'ssp-saml-encrypted', requireEncryption: true }),
  await simpleSamlWsFedIdp(),
  ...(lacks('mvn', 'java')
    ? []
    : [
        keycloak.oidcIdp(),
        keycloak.oidcIdp({ id: 'keycloak-oidc-encrypted', requireEncryption: true }),
        keycloak.oidcIdp({ id: 'keycloak-oidc-signed', clientAuthentication: 'private_key_jwt' }),
        keycloak.samlIdp(),
        keycloak.samlIdp({ id: 'keycloak-saml-encrypted', requireEncryption: true }),
      ]),
];

let broker;

// Keycloak starts in half a minute, but takes several times that on a busy machine.
beforeAll(async () => {
  ({ broker } = await startFederation({ applications, trustedIdps }));
}, 480_000);

describe.for(trustedIdps)('a user of $settings.id', (idp) => {
  it.for(applications)('reaches $settings.id with her claims', async (application, test) => {
    test.onTestFailed(() => console.error(idp.logs(), application.logs(), broker.output.slice(-5)));
    const browser = new AlicesBrowser();
    const page = await browser.reach(application, idp);
    expect(application.userOn(page), page.html).toEqual({
      subject: application.subjectFor?.(idp) ?? idp.subject,
      claims: CLAIMS,
    });

    const samlPeers = [idp.settings, application.settings].filter(
      ({ protocol }) => protocol === 'saml',
    );
    expect(browser.samlResponses.map((xml) => xml.includes('EncryptedAssertion>'))).toEqual(
      samlPeers.map(({ requireEncryption, encrypt }) => Boolean(requireEncryption ?? encrypt)),
    );
  });

  it('signs in once for all the applications', async () => {
    const browser = new AlicesBrowser();
    await browser.reach(applications[0], idp);
    for (const application of applications.slice(1)) {
      const page = await browser.open(`${application.url}/secure`);
      expect(application.userOn(page).claims, page.html).toEqual(CLAIMS);
    }
  });
});
