import { SignedXml } from 'xml-crypto';
import { find, parse, signingCertificate, textOf } from './xml.js';

const ENTITY_ID = 'urn:acme:wiki';
const ISSUER = 'urn:acme:idp';

/** Begins a WS-Federation sign-in. xml-crypto verifies the assertion. */
export async function signIn({ realmUrl, replyUrl, state, whr }) {
  const publicCert = await signingCertificate(
    `${realmUrl}/FederationMetadata/2007-06/FederationMetadata.xml`,
  );
  const query = { wa: 'wsignin1.0', wtrealm: ENTITY_ID, wreply: replyUrl, wctx: state };
  return {
    url: `${realmUrl}/federation?${new URLSearchParams({ ...query, ...(whr && { whr }) })}`,
    finish: ({ wresult }) => ({
      ...claimsOf(signedAssertion(wresult, publicCert)),
      signOutUrl: (wreply) =>
        `${realmUrl}/federation?${new URLSearchParams({ wa: 'wsignout1.0', wtrealm: ENTITY_ID, wreply })}`,
    }),
  };
}

/** The broker sends the browser here to clean up. It is sent back to the broker, and nowhere else. */
export function onSignOut({ realmUrl, request, sessions }) {
  const { wa, wreply } = request.query;
  if (wa !== 'wsignoutcleanup1.0') throw new Error('This is no clean-up request.');
  sessions.end(request);
  return wreply?.startsWith(`${realmUrl}/federation?`) ? wreply : undefined;
}

/** Only the bytes that the signature covers are read. */
function signedAssertion(wresult, publicCert) {
  const result = parse(wresult);
  if (find(result, 'Fault').length > 0) throw new Error(textOf(result, 'Reason'));
  const verifier = new SignedXml({ publicCert });
  verifier.loadSignature(find(result, 'Signature')[0]);
  if (!verifier.checkSignature(wresult)) throw new Error('The signature is wrong.');
  return parse(verifier.getSignedReferences()[0]);
}

function claimsOf(assertion) {
  const [conditions] = find(assertion, 'Conditions');
  const isCurrent = Date.now() < Date.parse(conditions?.getAttribute('NotOnOrAfter'));
  if (textOf(assertion, 'Issuer') !== ISSUER) throw new Error('The issuer is wrong.');
  if (textOf(assertion, 'Audience') !== ENTITY_ID) throw new Error('The audience is wrong.');
  if (!isCurrent) throw new Error('The token has expired.');

  const claims = find(assertion, 'Attribute').map((attribute) => [
    attribute.getAttribute('Name'),
    find(attribute, 'AttributeValue').map((value) => value.textContent),
  ]);
  return { subject: textOf(assertion, 'NameID'), claims: Object.fromEntries(claims) };
}
