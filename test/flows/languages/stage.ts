import { oidcApplication, wsFedApplication } from '../../support/applications.ts';
import { SECRET } from '../../support/authenticator.ts';
import { ALICE, BOB, startBroker } from '../../support/broker.ts';
import { oidcIdp } from '../../support/upstreams.ts';

export const LINKS = {
  help: 'mailto:help@acme.example',
  privacy: 'https://acme.example/legal#privacy',
  terms: 'https://acme.example/terms',
};

const square = (fill) =>
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><rect width="9" height="9" rx="2" fill="${fill}"/></svg>`;

/** `acme` has each kind of page, and every language. `own` has words of its own. */
export async function startStage() {
  const idp = await oidcIdp({ id: 'partner', name: 'Partner (EU)', domains: ['partner.example'] });
  idp.routes['/wiki'] = () => ({ status: 200 });
  const fixed = { ...idp.settings, id: 'fixed', parameters: { ui_locales: 'sv' } };
  const portal = oidcApplication({
    name: 'Portal 2.0',
    consent: true,
    postLogoutUrls: ['https://portal.example/bye'],
  });
  const wiki = wsFedApplication({
    name: 'Wiki',
    logoutUrl: `${idp.url}/wiki`,
    allow: '"User" in claims.role',
  });
  const applications = [portal.settings, wiki.settings];
  const acme = {
    name: 'Acme Inc.',
    logo: 'logo.svg',
    darkLogo: 'dark.svg',
    stylesheet: 'acme.css',
    links: LINKS,
    users: [
      ALICE,
      BOB,
      { ...ALICE, username: 'dana', totpSecret: SECRET, requireTotp: true },
      { ...ALICE, username: 'erin', requireTotp: true },
    ],
    applications,
    trustedIdps: [idp.settings],
  };
  const own = { languages: ['de', 'nl'], messages: { de: 'de.yaml', nl: 'nl.json' }, users: [BOB] };
  const files = {
    'acme/logo.svg': square('#123'),
    'acme/dark.svg': square('#cde'),
    'acme/acme.css': '.card { border-radius: 3px }',
    'own/de.yaml': 'signIn.title: Willkommen',
    'own/nl.json': '{ "signIn.title": "Aanmelden" }',
  };
  const plain = { languages: ['en'], users: [BOB], applications, trustedIdps: [fixed] };
  const broker = await startBroker({ realms: { acme, own, plain }, files });
  return { broker, realm: broker.realm('acme'), idp, portal, wiki };
}
