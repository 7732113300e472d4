import { element } from '../base/xml/builder.js';
import { type Claims, claimsFromJson } from '../claims/claims.js';
import type { NameStyle } from '../claims/names.js';
import type { Keyring } from '../keys/keyring.js';
import type { Descriptions } from '../metadata/descriptions.js';
import { jsonClaims } from './formats/jwt-writer.js';
import type { Release } from './outgoing-gate.js';
import type { TokenType } from './token.js';

/** What a token would say of its user, under the names on the wire. */
export interface AsSent {
  readonly subject: string;
  readonly claims: Claims;
}

/** What it takes to make a user's pseudonym. */
export interface PseudonymSources {
  readonly keyring: Keyring;
  readonly descriptions: Descriptions;
}

/** Refuses where writing the token would. It takes a request that asks for nothing in particular. */
export type Foresee = (release: Release, sources?: PseudonymSources) => Promise<AsSent>;

/** A protocol's schema gives its applications this, so that a dry run needs no running broker. */
export interface Foreseeable {
  readonly foresee: Foresee;
}

export const foreseenBy =
  (foresee: Foresee) =>
  <Settings extends object>(settings: Settings): Settings & Foreseeable => ({
    ...settings,
    foresee,
  });

export function foresee(release: Release, sources?: PseudonymSources): Promise<AsSent> {
  const { foresee: ofProtocol = foreseeToken }: Partial<Foreseeable> =
    release.application as object;
  return ofProtocol(release, sources);
}

/** For a protocol that sends the subject as it is, in a token of the application's `tokenType`. */
const foreseeToken: Foresee = async (release) => {
  const { tokenType }: { tokenType?: TokenType } = release.application as object;
  return tokenType
    ? inToken(release, tokenType)
    : { subject: release.subject, claims: release.claims('short') };
};

export function nameStyleIn(
  type: TokenType,
  { claimNames }: { claimNames?: NameStyle },
): NameStyle {
  return claimNames ?? (type === 'jwt' ? 'oidc' : 'uri');
}

export function inToken(release: Release, type: TokenType, subject = release.subject): AsSent {
  const style = nameStyleIn(type, release.application as object);
  const claims = release.claims(style);
  if (type === 'jwt')
    return { subject, claims: claimsFromJson(jsonClaims(claims, release.typing(style))) };
  // It refuses what XML cannot carry.
  element('Values', {}, subject, Object.values(claims).flat());
  return { subject, claims };
}
