/** The prefixes that we write and search by. A peer's own prefixes never matter. */
export const ns = {
  auth: 'http://docs.oasis-open.org/wsfed/authorization/200706',
  ds: 'http://www.w3.org/2000/09/xmldsig#',
  ec: 'http://www.w3.org/2001/10/xml-exc-c14n#',
  fed: 'http://docs.oasis-open.org/wsfed/federation/200706',
  ic: 'http://schemas.xmlsoap.org/ws/2005/05/identity',
  md: 'urn:oasis:names:tc:SAML:2.0:metadata',
  saml: 'urn:oasis:names:tc:SAML:2.0:assertion',
  saml1: 'urn:oasis:names:tc:SAML:1.0:assertion',
  samlp: 'urn:oasis:names:tc:SAML:2.0:protocol',
  sc: 'http://schemas.xmlsoap.org/ws/2005/02/sc',
  soap: 'http://www.w3.org/2003/05/soap-envelope',
  soap11: 'http://schemas.xmlsoap.org/soap/envelope/',
  sp: 'http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702',
  sp05: 'http://schemas.xmlsoap.org/ws/2005/07/securitypolicy',
  t: 'http://schemas.xmlsoap.org/ws/2005/02/trust',
  trust: 'http://docs.oasis-open.org/ws-sx/ws-trust/200512',
  trust14: 'http://docs.oasis-open.org/ws-sx/ws-trust/200802',
  wsa: 'http://www.w3.org/2005/08/addressing',
  wsa04: 'http://schemas.xmlsoap.org/ws/2004/08/addressing',
  http: 'http://schemas.microsoft.com/ws/06/2004/policy/http',
  wsaw: 'http://www.w3.org/2006/05/addressing/wsdl',
  wsc: 'http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512',
  wsdl: 'http://schemas.xmlsoap.org/wsdl/',
  wsdlsoap: 'http://schemas.xmlsoap.org/wsdl/soap/',
  wsdlsoap12: 'http://schemas.xmlsoap.org/wsdl/soap12/',
  wsid: 'http://schemas.xmlsoap.org/ws/2006/02/addressingidentity',
  wsp15: 'http://www.w3.org/ns/ws-policy',
  wsp: 'http://schemas.xmlsoap.org/ws/2004/09/policy',
  wsse: 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd',
  wsse11: 'http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd',
  wsu: 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd',
  wsx: 'http://schemas.xmlsoap.org/ws/2004/09/mex',
  xenc: 'http://www.w3.org/2001/04/xmlenc#',
  xenc11: 'http://www.w3.org/2009/xmlenc11#',
  xs: 'http://www.w3.org/2001/XMLSchema',
  xsi: 'http://www.w3.org/2001/XMLSchema-instance',
} as const;

export type Prefix = keyof typeof ns;
export type Name = `${Prefix}:${string}`;

const prefixes = new Map<string, string>(Object.entries(ns).map(([prefix, uri]) => [uri, prefix]));

/** `saml:Issuer` for a namespace that we know; `{uri}name` for any other. */
export function nameOf(namespaceUri: string, localName: string): string {
  const prefix = prefixes.get(namespaceUri);
  return prefix ? `${prefix}:${localName}` : `{${namespaceUri}}${localName}`;
}
