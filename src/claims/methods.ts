import { type Authentication, factorsOf, OTP, RECOVERY } from './identity.js';

const SAML2 = 'urn:oasis:names:tc:SAML:2.0:ac:classes:';
const SAML1 = 'urn:oasis:names:tc:SAML:1.0:am:';
const MICROSOFT = 'http://schemas.microsoft.com/ws/2008/06/identity/authenticationmethod/';
const FEDERATION = 'http://docs.oasis-open.org/wsfed/authorization/200706/authntypes/';
export const MICROSOFT_MFA = 'http://schemas.microsoft.com/claims/multipleauthn';

export const PASSWORD = 'password';
export const KERBEROS = 'kerberos';
export const CERTIFICATE = 'certificate';
export const MFA = 'mfa';
export const PASSKEY = 'passkey';
export const UNSPECIFIED = 'unspecified';

interface Method {
  readonly level: number;
  /** Its name in SAML 2.0 and as an `acr`. */
  readonly context: string;
  /** Its name as an `acr`, where that is another. */
  readonly acr?: string;
  /** A method of which it is a kind, and so meets a request for. */
  readonly kindOf?: string;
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
      level: 0,
      context: `${SAML2}unspecified`,
      classic: `${SAML1}unspecified`,
      also: ['default', `${FEDERATION}default`, `${FEDERATION}unknown`, `${MICROSOFT}unspecified`],
    },
    [PASSWORD]: {
      level: 1,
      context: `${SAML2}PasswordProtectedTransport`,
      classic: `${SAML1}password`,
      amr: 'pwd',
      also: [`${SAML2}Password`, `${MICROSOFT}password`],
    },
    [KERBEROS]: {
      level: 2,
      context: `${SAML2}Kerberos`,
      classic: 'urn:ietf:rfc:1510',
      amr: 'wia',
      also: [
        'urn:federation:authentication:windows',
        `${MICROSOFT}windows`,
        `${FEDERATION}SslAndKey`,
      ],
    },
    [CERTIFICATE]: {
      level: 2,
      context: `${SAML2}TLSClient`,
      classic: 'urn:ietf:rfc:2246',
      amr: 'swk',
      also: [`${SAML2}X509`, `${SAML1}X509-PKI`, `${MICROSOFT}tlsclient`, `${FEDERATION}Ssl`],
    },
    [MFA]: {
      level: 3,
      context: 'https://refeds.org/profile/mfa',
      classic: MICROSOFT_MFA,
      amr: 'mfa',
      also: [],
    },
  }),
);

/** REFEDS MFA 2.0 names phishing-resistant MFA, and OpenID's EAP values add `phr` and `pop`. */
const PASSKEY_METHOD: Omit<Method, 'level'> = {
  context: 'https://refeds.org/profile/mfa/phr',
  acr: 'phr',
  kindOf: MFA,
  classic: 'https://refeds.org/profile/mfa/phr',
  amr: 'pop',
  also: ['http://schemas.openid.net/pape/policies/2007/06/phishing-resistant'],
};

/** Of a sign-in at the realm itself. A passkey there is unlocked by its user, or follows another factor. */
export const isMultiFactor = (method: string): boolean => method === MFA || method === PASSKEY;

/** What a realm changes about a method, or says of one that it adds. */
export interface MethodSettings {
  readonly level?: number;
  readonly names?: readonly string[];
  readonly amr?: string;
}

export type Comparison = 'exact' | 'minimum' | 'better' | 'maximum';

export type MethodStyle = 'context' | 'acr' | 'classic';

type Used = Omit<Authentication, 'time'>;

/** One realm's methods. Every name for a method, in any protocol, is looked up here. */
export class MethodTable {
  private readonly methods = new Map(METHODS);

  /** Only a realm with passkeys has that method, so any other is free to give its names to its own. */
  constructor(
    private readonly settings: Readonly<Record<string, MethodSettings>> = {},
    hasPasskeys = false,
  ) {
    const level = (settings[MFA]?.level ?? this.levelOf(MFA)) + 1;
    if (hasPasskeys) this.methods.set(PASSKEY, { ...PASSKEY_METHOD, level });
    for (const [name, { level, names = [], amr }] of Object.entries(settings)) {
      const [usual = name] = names;
      const base = this.methods.get(name) ?? { level: 0, context: usual, classic: usual, also: [] };
      this.methods.set(name, {
        ...base,
        level: level ?? base.level,
        amr: amr ?? base.amr,
        also: [...base.also, ...names],
      });
    }
  }

  get names(): string[] {
    return [...this.methods.keys()];
  }

  has(method: string): boolean {
    return this.methods.has(method);
  }

  levelOf(method: string): number {
    return this.methods.get(method)?.level ?? 0;
  }

  hasGivenLevel(method: string): boolean {
    return this.settings[method]?.level !== undefined;
  }

  kindOf(method: string): string | undefined {
    return this.methods.get(method)?.kindOf;
  }

  /** Our name for a method. One that we do not know keeps the name that it came with. */
  named(onWire: string): string {
    for (const [name, { context, acr, classic, also }] of this.methods) {
      if ([context, acr, classic].includes(onWire) || also.includes(onWire)) return name;
    }
    return onWire;
  }

  /**
   * A sign-in's name on the wire: the one by which the peer `asked` for it, or else the usual one.
   * A peer that asked for the first of two factors alone is told of that one.
   */
  onWire(used: Used, style: MethodStyle, asked: readonly string[] = []): string {
    const [{ method }, [firstFactor]] = [used, factorsOf(used)];
    const known = this.methods.get(method);
    const askedAs = (wanted?: string): string | undefined =>
      asked.find((name) => this.named(name) === wanted);
    const usual = known?.[style] ?? known?.context ?? method;
    return askedAs(method) ?? askedAs(known?.kindOf) ?? askedAs(firstFactor) ?? usual;
  }

  /** RFC 8176 */
  amrOf(used: Used): string[] | undefined {
    const amr = (name: string): string | undefined => this.methods.get(name)?.amr;
    const [first = '', ...later] = factorsOf(used);
    const laterNames = later.map((name) => amr(name) ?? (name === RECOVERY ? OTP : name));
    const all = [amr(first), ...laterNames, amr(used.method), amr(this.kindOf(used.method) ?? '')];
    const names = [...new Set(all)].filter((name) => name !== undefined);
    return names.length > 0 ? names : undefined;
  }

  /** The methods that meet a demand (SAML core 3.3.2.2.1), or nothing if any will do. */
  meeting(asked: readonly string[], comparison: Comparison = 'exact'): string[] | undefined {
    const named = asked.map((name) => this.named(name));
    const anyWillDo = ['exact', 'minimum'].includes(comparison) && named.includes(UNSPECIFIED);
    if (named.length === 0 || anyWillDo) return undefined;

    const levels = named.flatMap((name) => this.methods.get(name)?.level ?? []);
    const meets = (level: number): boolean =>
      ({
        exact: false,
        minimum: level >= Math.min(...levels),
        better: level > Math.min(...levels),
        maximum: level <= Math.max(...levels),
      })[comparison];
    const isAskedKind = (name: string): boolean =>
      comparison === 'exact' && named.includes(this.kindOf(name) ?? '');
    const others = this.names.filter((name) => meets(this.levelOf(name)) || isAskedKind(name));
    return [...new Set([...(comparison === 'better' ? [] : named), ...others])];
  }
}

/** For reading a token, which is done before its realm has a say, or with no realm at all. */
export const BUILT_IN = new MethodTable();

export const methodNamed = (onWire: string): string => BUILT_IN.named(onWire);

/** The strongest built-in method that a list of RFC 8176 names shows. */
export function methodFromAmr(amr: readonly string[]): string | undefined {
  return [...METHODS].findLast(([, method]) => method.amr && amr.includes(method.amr))?.[0];
}
