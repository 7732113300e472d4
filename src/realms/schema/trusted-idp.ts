import { z } from 'zod';
import { MINUTE } from '../../base/text/time.js';
import { LOCAL } from '../../claims/identity.js';
import { asRuleSet, claimName, claimRuleFields } from './application.js';
import { presetField } from './preset.js';
import { ruleFile } from './rule-files.js';
import { allowLegacy, duration, flag, listOf, text, values } from './values.js';

const intakeRule = z.union([
  claimName.transform((name) => ({ name, value: undefined, required: false })),
  z.strictObject({ ...claimRuleFields, name: claimName.describe('The claim.') }),
]);

export const domain = text
  .regex(/^[^\s@*/]+$/, 'must be a domain such as partner.example')
  .transform((name) => name.toLowerCase());

/** What every trusted IdP has, whatever its protocol. */
export const trustedIdpFields = {
  id: text
    .regex(/^[A-Za-z0-9][\w.-]*$/, 'may hold letters, digits and . _ - only')
    .refine((id) => id !== LOCAL, `may not be "${LOCAL}", which names the realm itself`)
    .describe("Its name in this realm, in URLs, and at the start of its users' subjects."),
  preset: presetField,
  name: text.optional().describe('What users see. Default: the id.'),
  enabled: flag.default(true).describe("A disabled IdP's users get no tokens."),
  alias: text
    .optional()
    .describe('A further name for it, in a WS-Federation `whr` and in `/metadata/<name>`.'),
  replyPath: z
    .enum(['/federation', '/saml', '/adfs/ls/'])
    .optional()
    .describe('Where in the realm its replies arrive. Default: an address of its own.'),
  domains: listOf(domain)
    .optional()
    .describe('Routes these users here, and bounds the addresses it may assert.'),
  federation: z
    .enum(['claims', 'identity'])
    .default('claims')
    .describe('`claims`: its users need no account here. `identity`: each becomes a local user.'),
  username: values
    .optional()
    .describe(
      'With identity federation, a CEL expression for the local username. Default: its subject.',
    ),
  subjectClaim: z
    .union([text, listOf(text)])
    .optional()
    .describe(
      "The claim, or the claims together, that identify a user. Default: the token's subject.",
    ),
  emailVerifiedClaim: text
    .optional()
    .describe('The claim that marks an address as verified. Default: `email_verified`.'),
  requireVerifiedEmail: flag
    .default(false)
    .describe('Take an address only if it is marked verified. Default: unless marked otherwise.'),
  claims: z
    .array(intakeRule)
    .prefault(['email', 'upn', 'name', 'givenName', 'surname'])
    .transform(asRuleSet)
    .describe('The claims that are taken from it.'),
  rules: ruleFile.describe(
    "In the place of `claims`: a file of acceptance rules in AD FS's language.",
  ),
  method: text.optional().describe('How its users sign in, where it does not say.'),
  methods: z
    .record(text, z.union([text, listOf(text)]))
    .optional()
    .describe('Its own names for each method, such as `mfa: urn:gold`. It is asked by the first.'),
  methodClaim: text
    .optional()
    .describe('A claim that lists further methods that the user used. The strongest counts.'),
  countTokenTime: flag
    .default(false)
    .describe("Where it does not say when the user signed in, count its token's time as that."),
  clockSkew: duration.default(MINUTE).describe('How far its clock may be off.'),
  allowLegacy,
};

export interface TrustedIdp extends Readonly<z.output<z.ZodObject<typeof trustedIdpFields>>> {
  readonly protocol: string;
  /** Users are signed out there too. Absent where the protocol has no way. */
  readonly signOut?: boolean;
  /** Absent where the protocol has none, or only a metadata URL tells it. */
  readonly entityId?: string;
  readonly metadataUrl?: string;
  /** Where the protocol has no entity id: the server whose word is taken. */
  readonly origin?: string;
  /** Where it speaks for many: the claims that name a user's organization, and what each may be. */
  readonly admitsOnly?: Readonly<Record<string, readonly string[] | undefined>>;
  /** Its protocol has no token. The protocol says so, and no setting can. */
  readonly signsNothing?: true;
}

/** Who stands behind a trusted IdP's id. Other settings may change while this stays the same. */
export function providerOf({ protocol, entityId, metadataUrl, origin }: TrustedIdp): string {
  return [protocol, entityId ?? metadataUrl ?? origin].join(' ');
}
