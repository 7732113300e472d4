/** By a setting's name, or by that and its parent's. Only where the name itself reads badly. */
const LABELS: Readonly<Record<string, string>> = {
  'claims.name': 'Claim',
  'claims.as': 'Sent as',
  'claims.value': 'Expression',
  'delegates.application': 'Or an application',
  'groups.as': 'Give groups as',
  'groups.from': 'Find groups by',
  'mail.url': 'Mail server',
  'mail.from': 'Sender',
  'secretKey.team': 'Team id',
  'secretKey.key': 'Private key',
  'sessions.idle': 'Idle time',
  accessRules: 'File of authorization rules',
  allow: 'Access rule',
  ca: 'Certificate authority',
  color: 'Colour',
  localRules: 'File of rules for local users',
  mfaRules: 'File of rules that demand MFA',
  oneTimeCodes: 'One-time codes',
  requireTotp: 'Require a one-time code',
  rules: 'File of claim rules',
  secretKey: 'Key that signs the secret',
  startTls: 'StartTLS',
  wsTrust: 'WS-Trust',
};

const CAPITALS = /^(api|ca|crl|dn|jwks|jwt|mfa|pkce|sts|totp|upn|uri|url)(s?)$/;

/** `replyUrlPrefixes` reads "Reply URL prefixes". */
export function labelOf(name: string, parent?: string): string {
  const own = [`${parent}.${name}`, name].find((one) => Object.hasOwn(LABELS, one));
  if (own) return LABELS[own]!;
  const words = name
    .split(/(?<=[a-z\d])(?=[A-Z])/)
    .map((word) => word.toLowerCase().replace(/^idp/, 'IdP'))
    .map((word) => word.replace(CAPITALS, (_all, short: string, s) => short.toUpperCase() + s));
  return words.join(' ').replace(/^./, (first) => first.toUpperCase());
}
