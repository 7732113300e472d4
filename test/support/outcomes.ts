import { oidcApplication, samlApplication, wsFedApplication } from './applications.ts';
import { Browser } from './browser.ts';
import { find } from './xmlsec.ts';

export const oneOfEachApplication = () => ({
  wsfed: wsFedApplication(),
  saml: samlApplication(),
  oidc: oidcApplication(),
});

export const settingsOf = (peers) => Object.values(peers).map(({ settings }) => settings);

/** Starts a sign-in, and goes as far as the browser gets by itself. */
export async function visit(application, realm, params = {}, browser = new Browser()) {
  return browser.open(await application.start(realm, params));
}

/** How a sign-in ended: `token`, the protocol's own error, or the code or title of our page. */
export function outcomeOf({ arrived, params, code, title }) {
  if (!arrived) return code ?? title;
  if (params.wresult) return find(params.wresult, 'Value').at(-1)?.textContent ?? 'token';
  if (!params.SAMLResponse) return params.error ?? (params.code && 'token');
  const codes = find(Buffer.from(params.SAMLResponse, 'base64').toString(), 'StatusCode');
  return codes.at(-1).getAttribute('Value').split(':').at(-1).replace('Success', 'token');
}

/** The log's entry for the refusal that an OIDC application was told of. */
export function refusalBehind(broker, { params }) {
  const [reference] = /\b[\da-f]{12}\b/.exec(params.error_description);
  return broker.logged({ event: 'refusal', reference });
}
