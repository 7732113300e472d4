import { Refusal } from '../../../../../base/errors/refusal.js';
import type { Element } from '../../../../../base/xml/element.js';
import type { Name } from '../../../../../base/xml/namespaces.js';
import { demandsSignature, type Endpoint, type SoapCredential } from '../endpoints.js';
import type { Envelope } from '../envelope.js';

export const ASSERTIONS: readonly Name[] = ['saml:Assertion', 'saml1:Assertion'];

const CREDENTIALS: Readonly<Record<SoapCredential, readonly Name[]>> = {
  password: ['wsse:UsernameToken'],
  digest: ['wsse:UsernameToken'],
  certificate: ['ds:Signature', 'wsse:BinarySecurityToken'],
  boundToken: ['ds:Signature', ...ASSERTIONS],
  bearerToken: ASSERTIONS,
  ticket: [],
};

const SEALED: readonly Name[] = [
  'wsse:BinarySecurityToken',
  'xenc:EncryptedKey',
  'xenc:ReferenceList',
  'xenc:EncryptedData',
];

/** Holds a message against its endpoint's policy, as far as that takes no key and no secret. */
export function checkPolicy(endpoint: Endpoint, envelope: Envelope): void {
  const { addressing, body } = envelope;
  const isInMessage = endpoint.credential !== 'ticket';
  if (!isInMessage && !envelope.security) return;
  const security = securityOf(envelope);
  const isSealed = endpoint.binding === 'asymmetric';
  const expected = isSealed ? SEALED : CREDENTIALS[endpoint.credential];
  const strange = security.children.find((one) => !one.is('wsu:Timestamp', ...expected));
  if (strange) throw unmet(`the security header may not hold ${strange.name}`);
  if (isInMessage && security.all(...expected).length === 0)
    throw new Refusal('credentials_missing', `there is no ${expected.join(' or ')}`);
  // Only a signature makes these worth anything: anyone could write them into an unsigned message.
  if (demandsSignature(endpoint) && !(security.optional('wsu:Timestamp') && addressing.to))
    throw unmet('a signed message needs a timestamp and wsa:To');
  if (isSealed && !body.optional('xenc:EncryptedData')) throw unmet('the body is not encrypted');
}

export function securityOf({ security }: Envelope): Element {
  if (!security) throw new Refusal('credentials_missing', 'there is no security header');
  return security;
}

const unmet = (detail: string): Refusal => new Refusal('policy_unmet', detail);
