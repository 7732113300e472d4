const SAML2 = 'urn:oasis:names:tc:SAML:2.0:ac:classes:';
const SAML1 = 'urn:oasis:names:tc:SAML:1.0:am:';
const MICROSOFT = 'http://schemas.microsoft.com/ws/2008/06/identity/authenticationmethod/';
const FEDERATION = 'http://docs.oasis-open.org/wsfed/authorization/200706/authntypes/';
const MULTIPLE = 'http://schemas.microsoft.com/claims/multipleauthn';

export const PASSWORD = 'password';
export const UNSPECIFIED = 'unspecified';

interface Method {
  readonly strength: number;
  /** Its name in SAML 2.0 and as an `acr`. */
  readonly context: string;
  /** Its name in SAML 1.1 and WS-Federation. */
  readonly classic: string;
  /** Its name in RFC 8176. */
  readonly amr?: string;
  readonly also: readonly string[];
}

/** Ways of signing in, weakest first. */
const METHODS = new Map<string, Method>(
  Object.entries({
    [UNSPECIFIED]: {
      strength: 0,
      context: `${SAML2}unspecified`,
      classic: `${SAML1}unspecified`,
      also: ['default', `${FEDERATION}default`, `${FEDERATION}unknown`, `${MICROSOFT}unspecified`],
    },
    [PASSWORD]: {
      strength: 1,
      context: `${SAML2}PasswordProtectedTransport`,
      classic: `${SAML1}password`,
      amr: 'pwd',
      also: [`${SAML2}Password`, `${MICROSOFT}password`],
    },
    kerberos: {
      strength: 2,
      context: `${SAML2}Kerberos`,
      classic: 'urn:ietf:rfc:1510',
      amr: 'wia',
      also: [
        'urn:federation:authentication:windows',
        `${MICROSOFT}windows`,
        `${FEDERATION}SslAndKey`,
      ],
    },
    certificate: {
      strength: 2,
      context: `${SAML2}TLSClient`,
      classic: 'urn:ietf:rfc:2246',
      amr: 'swk',
      also: [`${SAML2}X509`, `${SAML1}X509-PKI`, `${MICROSOFT}tlsclient`, `${FEDERATION}Ssl`],
    },
    mfa: {
      strength: 3,
      context: 'https://refeds.org/profile/mfa',
      classic: MULTIPLE,
      amr: 'mfa',
      also: [],
    },
  }),
);

/** Our name for a method. One that we do not know keeps the name that it came with. */
export function methodNamed(onWire: string): string {
  for (const [name, { context, classic, also }] of METHODS) {
    if (onWire === context || onWire === classic || also.includes(onWire)) return name;
  }
  return onWire;
}

export function isKnownMethod(method: string): boolean {
  return METHODS.has(method);
}

/** The strongest method that a list of RFC 8176 names shows. */
export function methodFromAmr(amr: readonly string[]): string | undefined {
  return [...METHODS].findLast(([, method]) => method.amr && amr.includes(method.amr))?.[0];
}

export function amrOf(method: string): string[] | undefined {
  const amr = METHODS.get(method)?.amr;
  return amr ? [amr] : undefined;
}

/** A method's name on the wire: the one by which the peer `asked` for it, or else the usual one. */
export function methodOnWire(
  method: string,
  style: 'context' | 'classic',
  asked: readonly string[] = [],
): string {
  return (
    asked.find((name) => methodNamed(name) === method) ?? METHODS.get(method)?.[style] ?? method
  );
}

export type Comparison = 'exact' | 'minimum' | 'better' | 'maximum';

/** The methods that meet a demand (SAML core 3.3.2.2.1), or nothing if any will do. */
export function methodsMeeting(
  asked: readonly string[],
  comparison: Comparison = 'exact',
): string[] | undefined {
  const named = asked.map(methodNamed);
  const anyWillDo = ['exact', 'minimum'].includes(comparison) && named.includes(UNSPECIFIED);
  if (named.length === 0 || anyWillDo) return undefined;

  const levels = named.flatMap((name) => METHODS.get(name)?.strength ?? []);
  const meets = (strength: number): boolean =>
    comparison === 'maximum'
      ? strength < Math.max(...levels)
      : comparison !== 'exact' && strength > Math.min(...levels);
  const others = [...METHODS].filter(([, { strength }]) => meets(strength)).map(([name]) => name);
  return [...new Set([...(comparison === 'better' ? [] : named), ...others])];
}
