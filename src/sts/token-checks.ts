import { mismatch, Refusal } from '../base/errors/refusal.js';
import { formatInstant, HOUR } from '../base/text/time.js';
import type { Confirmation, Token } from './token.js';

/** Whatever its lifetime, a token signs a user in only this long after it was issued. */
const MAX_AGE = HOUR;

export interface Expectations {
  /** The names under which the issuer may appear. */
  readonly issuers: readonly string[];
  readonly audience: string;
  /** Our further names. */
  readonly otherAudiences?: readonly string[];
  readonly recipient: string;
  /** The id or nonce of our request, where the protocol binds the token to one. */
  readonly requestId?: string;
  readonly clockSkew: number;
  /** SAML profiles 4.1.4.2: the confirmation must name its recipient and its expiry. */
  readonly strictConfirmation?: boolean;
  readonly requireEncryption?: boolean;
  /** Programs show one token many times. One that has been used up is refused all the same. */
  readonly isReusable?: boolean;
  /** It ends access and gives none, so a full store still has room to mark it as used. */
  readonly endsAccess?: boolean;
}

/** The terms on which a program presents a trusted IdP's token. */
export type Presentation = Pick<
  Expectations,
  'audience' | 'otherAudiences' | 'recipient' | 'strictConfirmation' | 'isReusable'
>;

/** From whom and for whom a signed message must be. */
export type Parties = Pick<Expectations, 'issuers' | 'audience' | 'otherAudiences' | 'clockSkew'>;

export interface Validity {
  readonly notBefore?: number;
  readonly expiresAt?: number;
}

/** Every rule for a signed token but that of single use. Returns when it stops being acceptable. */
export function checkToken(token: Token, expected: Expectations, now: number): number {
  checkIssuer(token, expected);
  checkAudience(token, expected);
  checkConditions(token, now, expected.clockSkew);
  checkMayBePassedOn(token);
  checkConfirmations(token, expected, now);
  const expiresAt = Math.min(token.expiresAt ?? Infinity, token.issuedAt + MAX_AGE);
  checkValidity('time of issue', { notBefore: token.issuedAt, expiresAt }, now, expected.clockSkew);
  checkValidity(
    'session',
    { notBefore: token.authenticatedAt, expiresAt: token.sessionEndsAt },
    now,
    expected.clockSkew,
  );
  return expiresAt + expected.clockSkew;
}

export function checkIssuer({ issuer }: Pick<Token, 'issuer'>, { issuers }: Parties): void {
  if (!issuers.includes(issuer)) throw mismatch('issuer_mismatch', 'issuer', issuers[0], issuer);
}

export function checkAudience(
  { audienceRestrictions: restrictions }: Pick<Token, 'audienceRestrictions'>,
  { audience, otherAudiences = [] }: Parties,
): void {
  const isOurs = (name: string): boolean => name === audience || otherAudiences.includes(name);
  if (restrictions.length > 0 && restrictions.every((names) => names.some(isOurs))) return;
  throw mismatch('audience_mismatch', 'audience', audience, restrictions.flat());
}

export function checkConditions(token: Token, now: number, clockSkew: number): void {
  const [unknown] = token.unknownConditions;
  if (unknown)
    throw new Refusal('condition_unknown', `the condition ${unknown} cannot be honoured`);
  checkValidity('token', token, now, clockSkew);
}

export function checkValidity(
  what: string,
  validity: Validity,
  now: number,
  clockSkew: number,
): void {
  const { notBefore = -Infinity, expiresAt = Infinity } = validity;
  const clock = `it is now ${formatInstant(now)}`;
  if (now + clockSkew < notBefore) {
    throw new Refusal(
      'token_not_yet_valid',
      `${what}: not valid before ${formatInstant(notBefore)}; ${clock}`,
    );
  }
  if (now - clockSkew >= expiresAt) {
    throw new Refusal(
      'token_expired',
      `${what}: not valid from ${formatInstant(expiresAt)}; ${clock}`,
    );
  }
}

/** To issue further tokens is all that a broker does. */
function checkMayBePassedOn({ proxyRestriction }: Token): void {
  if (proxyRestriction?.count !== 0) return;
  throw new Refusal('condition_unknown', 'its ProxyRestriction allows no further token');
}

/** SAML core 2.4.1: any one confirmation will do, if it holds as a whole. */
function checkConfirmations(token: Token, expected: Expectations, now: number): void {
  const bearers = token.confirmations.filter(({ isBearer }) => isBearer);
  const addressed = bearers.filter(({ recipient }) => recipient === expected.recipient);
  let firstFault: unknown;
  for (const confirmation of addressed.length > 0 ? addressed : bearers) {
    try {
      return checkConfirmation(token, confirmation, expected, now);
    } catch (fault) {
      firstFault ??= fault;
    }
  }
  throw firstFault ?? new Refusal('confirmation_unsupported', 'there is no bearer confirmation');
}

function checkConfirmation(
  token: Token,
  confirmation: Confirmation,
  expected: Expectations,
  now: number,
): void {
  if (expected.strictConfirmation && confirmation.expiresAt === undefined)
    throw new Refusal('message_malformed', 'the bearer confirmation never expires');
  checkRecipient(confirmation, expected);
  checkRequestId(confirmation, expected);
  checkValidity('confirmation', confirmation, now, expected.clockSkew);
  if (token.expiresAt === undefined && confirmation.expiresAt === undefined)
    throw new Refusal('message_malformed', 'the token never expires');
}

function checkRecipient({ recipient }: Confirmation, expected: Expectations): void {
  if (recipient === expected.recipient || (!recipient && !expected.strictConfirmation)) return;
  throw mismatch('recipient_mismatch', 'recipient', expected.recipient, recipient);
}

/** Where we sent no id, a token that answers one was meant for another exchange. */
function checkRequestId({ inResponseTo }: Confirmation, { requestId }: Expectations): void {
  if (inResponseTo !== requestId)
    throw mismatch('request_id_mismatch', 'request', requestId, inResponseTo);
}
