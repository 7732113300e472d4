import type { KoaContextWithOIDC } from 'oidc-provider';
import { Refusal } from '../../../base/errors/refusal.js';
import { decodeBase64 } from '../../../base/text/base64.js';
import { decodeXml, parseMessage } from '../../../base/xml/parse.js';
import type { Realm } from '../../../realms/realm.js';
import type { Presentation } from '../../../sts/token-checks.js';
import type { TokenType } from '../../../sts/token.js';
import type { Presented } from '../../../token-requests/presented-tokens.js';
import { endpointsOf, serverNamesOf } from './issuer.js';

export function parameter({ oidc }: KoaContextWithOIDC, name: string): string | undefined {
  const value = oidc.params?.[name];
  return typeof value === 'string' ? value : undefined;
}

export function requiredParameter(context: KoaContextWithOIDC, name: string): string {
  const value = parameter(context, name);
  if (value) return value;
  throw new Refusal('parameter_missing', `${name} is missing`);
}

/** A JWT comes as it is, and an assertion in base64url (RFC 7522 2.1, RFC 8693 3) or in base64. */
export async function decodeToken(text: string, type: TokenType): Promise<Presented> {
  if (type === 'jwt') return text;
  const document = await parseMessage(decodeXml(decodeBase64(text, 'the assertion')));
  if (document.root.is(type === 'saml1.1' ? 'saml1:Assertion' : 'saml:Assertion')) return document;
  throw document.root.malformed(`is not a ${type} assertion`);
}

/** How a trusted IdP's token may name us here (section 3 of RFC 7522 and of RFC 7523). */
export function atTokenEndpoint(realm: Realm): Partial<Presentation> {
  return { recipient: `${endpointsOf(realm)}/token`, otherAudiences: serverNamesOf(realm) };
}
