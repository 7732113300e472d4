import { Browser } from '../support/browser.ts';

// The one user of every IdP. SimpleSAMLphp's copy of her is in peers/servers.sh.
export const USERNAME = 'alice';
export const PASSWORD = 'alice-password';
export const CLAIMS = {
  email: ['alice@partner.example'],
  givenName: ['Алиса 愛'],
  surname: ['Ångström'],
  group: ['R&D <east>', 'staff'],
};

/** Her browser. `requests` holds all that it has sent, so a test can see what was on the wire. */
export class AlicesBrowser extends Browser {
  requests = [];

  /** The peers differ only in their ports, so they are one site and get their cookies. */
  send(request, ...rest) {
    this.requests.push(request);
    return super.send({ ...request, crossSite: false }, ...rest);
  }

  /** The XML of each SAML response that it has carried, in order. */
  get samlResponses() {
    return this.requests
      .filter(({ fields }) => fields?.SAMLResponse)
      .map(({ fields }) => Buffer.from(fields.SAMLResponse, 'base64').toString());
  }

  /** Opens the application, picks the IdP from the broker's list, and signs in there. */
  async reach(application, idp) {
    const chooser = await this.open(`${application.url}/secure`);
    const form = await this.submit(chooser, { whr: idp.settings.id }, { action: '/choose' });
    return this.signIn(form, USERNAME, PASSWORD);
  }
}
