import { X509Certificate } from 'node:crypto';
import { newKeyPair } from '../support/key-pairs.ts';
import { writeFiles } from '../support/scratch.ts';
import { find, publishedCertificate, textOf } from '../support/xmlsec.ts';
import { AlicesBrowser } from './alice.ts';
import { shibbolethSp } from './applications.ts';
import { reservePeer } from './peer.ts';

// Applications that know nothing of the broker but the address of AD FS's metadata. Each has an
// `entityId` and a `replyUrl`, from which a test makes its trust in whatever way it likes.

export const METADATA_PATH = '/FederationMetadata/2007-06/FederationMetadata.xml';

export async function shibbolethAtAdfs() {
  const peer = await shibbolethSp();
  const { key, certificate } = newKeyPair();
  writeFiles(peer.folder, { 'sp.key': key, 'sp.crt': certificate });
  return {
    ...peer,
    certificate: new X509Certificate(certificate),
    entityId: `${peer.url}/shibboleth`,
    replyUrl: `${peer.url}/Shibboleth.sso/SAML2/POST`,
    page: `${peer.url}/secure`,
    start: (realm) => peer.run([realm + METADATA_PATH]),
  };
}

/** Its plug-in reads no metadata, so its file is filled in from the document, as an admin would. */
export async function fedizAtAdfs({ entityId = 'urn:acme:hello' } = {}) {
  const peer = await reservePeer('fediz-rp');
  const page = `${peer.url}/hello/secure/`;
  return {
    ...peer,
    entityId,
    replyUrl: page,
    page,
    async start(realm) {
      const metadata = await (await fetch(realm + METADATA_PATH)).text();
      const sts = find(metadata, 'RoleDescriptor').find((role) =>
        role.getAttribute('xsi:type').endsWith('SecurityTokenServiceType'),
      );
      const signInUrl = textOf(find(sts, 'PassiveRequestorEndpoint')[0], 'Address');
      writeFiles(peer.folder, {
        'broker.pem': await publishedCertificate(realm + METADATA_PATH),
        'hello.xml': fedizConfig(entityId, signInUrl),
      });
      await peer.run(['hello.xml']);
    },
  };
}

const fedizConfig = (entityId, signInUrl) => `
<FedizConfig xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">
  <contextConfig name="/hello">
    <audienceUris><audienceItem>${entityId}</audienceItem></audienceUris>
    <certificateStores>
      <trustManager><keyStore file="broker.pem" type="PEM" /></trustManager>
    </certificateStores>
    <trustedIssuers><issuer certificateValidation="PeerTrust" /></trustedIssuers>
    <protocol xsi:type="federationProtocolType" version="1.2">
      <realm>${entityId}</realm>
      <issuer>${signInUrl}</issuer>
      <roleURI>http://schemas.microsoft.com/ws/2008/06/identity/claims/role</roleURI>
    </protocol>
    <logoutURL>/secure/logout</logoutURL>
  </contextConfig>
</FedizConfig>`;

/** Signs in at the application's page. `lines` are what it then prints, `paths` where the browser went. */
export async function signInAt(application, { username, password }) {
  const browser = new AlicesBrowser();
  const page = await browser.signIn(await browser.open(application.page), username, password);
  const paths = browser.requests.map(({ url }) => new URL(url).pathname);
  return { browser, page, paths, lines: page.html.split('\n') };
}
