import { type Content, element, type Markup, xmlns } from '../../../../base/xml/builder.js';
import { ns } from '../../../../base/xml/namespaces.js';
import type { Realm } from '../../../../realms/realm.js';
import { BEARER_KEY_TYPES, endpointReference } from '../../../../sts/token-response.js';
import { prefixOf } from '../messages/write-response.js';
import { demandsSignature, type Endpoint } from './endpoints.js';

/** The WS-SecurityPolicy of an endpoint, in the edition that goes with its WS-Trust version. */
export function writePolicy(realm: Realm, endpoint: Endpoint, id: string): Markup {
  const words = new Vocabulary(endpoint);
  const isSigned = demandsSignature(endpoint);
  const assertions = [
    endpoint.binding === 'asymmetric'
      ? asymmetricBinding(words)
      : [transportBinding(words), supportingToken(words, realm, endpoint)],
    words.nest('Wss11', isSigned && words.flags(...KEY_REFERENCES)),
    words.nest(
      endpoint.version === '1.3' ? 'Trust13' : 'Trust10',
      words.flags('MustSupportIssuedTokens'),
    ),
    element('wsaw:UsingAddressing', { ...xmlns('wsaw'), 'wsp:Optional': !isSigned || undefined }),
  ];
  return element(
    'wsp:Policy',
    { ...xmlns('wsp', 'wsu', words.sp), 'wsu:Id': id },
    element('wsp:ExactlyOne', {}, element('wsp:All', {}, assertions)),
  );
}

const KEY_REFERENCES = ['KeyIdentifier', 'IssuerSerial', 'Thumbprint'].map(
  (kind) => `MustSupportRef${kind}`,
);

class Vocabulary {
  readonly sp: 'sp' | 'sp05';

  constructor({ version }: Endpoint) {
    this.sp = version === '1.3' ? 'sp' : 'sp05';
  }

  flags(...names: string[]): Markup[] {
    return names.map((name) => element(`${this.sp}:${name}`));
  }

  nest(name: string, ...content: Content[]): Markup {
    return element(`${this.sp}:${name}`, {}, element('wsp:Policy', {}, content));
  }

  token(name: string, inclusion: string, traits: Content, template?: Content): Markup {
    const attributes = { [`${this.sp}:IncludeToken`]: `${ns[this.sp]}/IncludeToken/${inclusion}` };
    return element(`${this.sp}:${name}`, attributes, template, element('wsp:Policy', {}, traits));
  }

  certificate(inclusion: 'AlwaysToRecipient' | 'Never'): Markup {
    const traits = this.flags('RequireThumbprintReference', 'WssX509V3Token10');
    return this.token('X509Token', inclusion, traits);
  }

  signedParts(): Markup {
    const addressing = element(`${this.sp}:Header`, { Namespace: ns.wsa });
    return element(`${this.sp}:SignedParts`, {}, this.flags('Body'), addressing);
  }

  bindingTerms(): Content {
    return [
      this.nest('AlgorithmSuite', this.flags('Basic256Sha256')),
      this.nest('Layout', this.flags('Lax')),
      this.flags('IncludeTimestamp'),
    ];
  }
}

function transportBinding(words: Vocabulary): Markup {
  const https =
    words.sp === 'sp'
      ? words.nest('HttpsToken')
      : element('sp05:HttpsToken', { RequireClientCertificate: false });
  return words.nest('TransportBinding', words.nest('TransportToken', https), words.bindingTerms());
}

function asymmetricBinding(words: Vocabulary): Content {
  return [
    words.nest(
      'AsymmetricBinding',
      words.nest('InitiatorToken', words.certificate('AlwaysToRecipient')),
      words.nest('RecipientSignatureToken', words.certificate('Never')),
      words.nest('RecipientEncryptionToken', words.certificate('Never')),
      words.bindingTerms(),
      words.flags('EncryptSignature', 'OnlySignEntireHeadersAndBody'),
    ),
    words.signedParts(),
    element('sp:EncryptedParts', {}, words.flags('Body')),
  ];
}

function supportingToken(words: Vocabulary, realm: Realm, endpoint: Endpoint): Markup {
  const t = prefixOf(endpoint.version);
  const username = (...traits: string[]): Markup =>
    words.token('UsernameToken', 'AlwaysToRecipient', words.flags(...traits));
  const issued = (keyType: string): Markup =>
    words.token('IssuedToken', 'AlwaysToRecipient', words.flags('RequireInternalReference'), [
      element(`${words.sp}:RequestSecurityTokenTemplate`, xmlns(t), [
        element(`${t}:KeyType`, {}, keyType),
        element('wsp:AppliesTo', {}, endpointReference(realm.entityId)),
      ]),
    ]);
  const endorsing = (token: Markup): Markup =>
    words.nest('EndorsingSupportingTokens', token, words.signedParts());

  switch (endpoint.credential) {
    // MSAL looks for just these two forms, and takes them for a password in plain text.
    case 'password':
      return words.nest(
        words.sp === 'sp' ? 'SignedEncryptedSupportingTokens' : 'SignedSupportingTokens',
        username('WssUsernameToken10'),
      );
    case 'digest':
      return words.nest('SignedSupportingTokens', username('HashPassword', 'WssUsernameToken10'));
    case 'bearerToken':
      return words.nest('SignedSupportingTokens', issued(BEARER_KEY_TYPES[endpoint.version]));
    case 'boundToken':
      return endorsing(issued(`${ns[t]}/SymmetricKey`));
    case 'ticket':
      return element('http:NegotiateAuthentication', xmlns('http'));
    case 'certificate':
      return endorsing(words.certificate('AlwaysToRecipient'));
  }
}
