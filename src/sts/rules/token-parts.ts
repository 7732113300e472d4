import { Refusal } from '../../base/errors/refusal.js';
import {
  AUTHENTICATION_INSTANT,
  AUTHENTICATION_METHOD,
  ISSUER_ID,
  NAME_ID,
  WS,
} from '../../claims/adfs/claim-types.js';
import type { MadeClaim } from '../../claims/rule-set.js';
import { NAME_FORMATS, type SubjectName } from '../token.js';

const OF_TOKEN = [NAME_ID, ISSUER_ID, AUTHENTICATION_METHOD, AUTHENTICATION_INSTANT];

/** What issuance rules say of a token, by claims that AD FS writes as no attribute. */
export interface TokenParts {
  readonly name?: SubjectName;
  readonly issuer?: string;
  /** Names for the way of signing in. One is used only if it is true of this sign-in. */
  readonly methods?: readonly string[];
}

export function partsIn(made: readonly MadeClaim[]): {
  parts: TokenParts;
  attributes: MadeClaim[];
} {
  const [name, issuer] = [NAME_ID, ISSUER_ID].map((type) => single(made, type));
  const parts = {
    name: name && {
      value: name.values[0]!,
      format: propertyOf(name, 'format') ?? NAME_FORMATS.unspecified,
      qualifier: propertyOf(name, 'namequalifier'),
      audienceQualifier: propertyOf(name, 'spnamequalifier'),
    },
    issuer: issuer?.values[0],
    methods: made.find(({ as }) => as === AUTHENTICATION_METHOD)?.values,
  };
  return { parts, attributes: made.filter(({ as = '' }) => !OF_TOKEN.includes(as)) };
}

export function propertyOf({ properties }: MadeClaim, name: string): string | undefined {
  return properties?.[`${WS}claimproperties/${name}`] || undefined;
}

function single(made: readonly MadeClaim[], type: string): MadeClaim | undefined {
  const claim = made.find(({ as }) => as === type);
  if (!claim || (claim.values.length === 1 && claim.values[0])) return claim;
  throw new Refusal(
    'claim_rule_failed',
    `a token can have one ${type}, and the rules issue ${JSON.stringify(claim.values)}`,
  );
}
