import { Refusal } from '../base/errors/refusal.js';
import type { Surroundings } from './adfs/surroundings.js';
import type { ClaimType } from './claim-types.js';
import type { Facts } from './expression.js';
import { type NameStyle, wireName } from './names.js';

export interface ClaimName {
  readonly name: string;
  /** Its name in a token, where a rule gives it one. */
  readonly as?: string;
  /** In the place of `as`, in a JWT. */
  readonly inJwt?: string;
  /** Where a rule gives it one. */
  readonly type?: ClaimType;
}

export interface MadeClaim extends ClaimName {
  readonly values: readonly string[];
  /** The sign-in is refused if a later step drops all its values. */
  readonly required?: boolean;
  /** What AD FS's language can say of a claim beside its values. */
  readonly properties?: Readonly<Record<string, string>>;
}

interface DeclaredClaim extends ClaimName {
  readonly expression?: string;
  /** The rule's patterns that do not take linear time. */
  readonly backtracking?: readonly string[];
}

/** Says which claims are taken from a trusted IdP, or released to an application, in any language. */
export interface RuleSet {
  /** Claims with no value are left out. Their names need not be among those `declared`. */
  run(facts: Facts, surroundings: Surroundings): Promise<readonly MadeClaim[]>;
  /** Whether its result could depend on this claim. */
  reads(claim: string): boolean;
  /** What can be told without running it, for metadata, warnings and the console. */
  readonly declared: readonly DeclaredClaim[];
}

export function checkRequired({ name, required, values }: MadeClaim, { subject }: Facts): void {
  if (!required || values.some(Boolean)) return;
  throw new Refusal('claim_missing', `${subject} has no ${name}, which is required`);
}

export function nameOnWire({ name, as, inJwt }: ClaimName, style: NameStyle): string {
  return (style === 'oidc' ? inJwt : undefined) ?? as ?? wireName(name, style);
}
