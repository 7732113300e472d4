import { z } from 'zod';
import { HOUR } from '../../base/text/time.js';
import { type CelRule, CelRules } from '../../claims/cel-rules.js';
import { CLAIM_TYPES } from '../../claims/claim-types.js';
import { shortName } from '../../claims/names.js';
import type { RuleSet } from '../../claims/rule-set.js';
import { ruleFile } from './rule-files.js';
import { condition, duration, flag, listOf, text, url, values } from './values.js';

export const claimName = text.transform(shortName);

export const claimRuleFields = {
  name: text.describe('The claim.'),
  value: values.optional().describe('A CEL expression that gives its values.'),
  required: flag.default(false).describe('Refuse the sign-in if it has no value.'),
};

const releaseRule = z
  .union([
    text.transform((name) => ({ name, as: undefined, value: undefined, required: false })),
    z.strictObject({
      ...claimRuleFields,
      as: text.optional().describe('Its name in the token.'),
      type: z
        .enum(CLAIM_TYPES)
        .optional()
        .describe('Its type in a JWT. In any token, values of another type are left out.'),
    }),
  ])
  .transform((rule) => {
    // A claim that is written under one of its other names is sent under that name.
    const name = shortName(rule.name);
    return { ...rule, name, as: rule.as ?? (name === rule.name ? undefined : rule.name) };
  });

const delegate = z.union([
  text.transform((user) => ({ user })),
  z.strictObject({ application: text }),
]);

export const asRuleSet = (rules: readonly CelRule[]): RuleSet => new CelRules(rules);

/** The ids of clients that have registered themselves. No file may use one. */
export const REGISTERED_ID = /^registered-[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/;

/** What every application has, whatever its protocol. */
export const applicationFields = {
  id: text
    .regex(/^[\x21-\x7e]+$/, 'may hold ASCII only, and no spaces')
    .refine((id) => !REGISTERED_ID.test(id), "has the form of a registered client's id; change it")
    .describe('Its name in this realm.'),
  name: text.optional().describe('What users see. Default: the id.'),
  enabled: flag.default(true).describe('A disabled application gets no tokens.'),
  homeUrl: url.optional().describe("Where the user's page links to."),
  idpInitiated: flag
    .default(false)
    .describe("Sign-in may start at the user's page, or at a trusted IdP's portal."),
  trustedIdps: listOf(text)
    .optional()
    .describe('The only ways to sign in: ids of trusted IdPs, and `local`.'),
  subject: claimName
    .optional()
    .describe("The claim sent as the subject. Default: the identity's own."),
  claims: z
    .array(releaseRule)
    .default([])
    .transform(asRuleSet)
    .describe('The claims that are released.'),
  rules: ruleFile.describe(
    "In the place of `claims`: a file of issuance rules in AD FS's language.",
  ),
  accessRules: ruleFile.describe(
    "A file of authorization rules in AD FS's language, which must permit the user.",
  ),
  mfaRules: ruleFile.describe(
    "A file of rules in AD FS's language that can demand a second factor.",
  ),
  allow: condition.optional().describe('A CEL expression that says who may sign in.'),
  minimumMethod: text
    .optional()
    .describe('Users must sign in by this method, such as `mfa`, or one of at least its level.'),
  strictMethods: flag
    .default(false)
    .describe('Take its requests for a password literally. Default: any sign-in meets them.'),
  consent: flag.default(false).describe('Ask users before their claims are released.'),
  sts: flag.default(false).describe('The STS may issue its tokens too, and honours them.'),
  delegates: z
    .array(delegate)
    .default([])
    .describe('Who may get its tokens for other users: subjects, and `{ application: <id> }`.'),
  tokenLifetime: duration.default(HOUR).describe('How long its tokens are valid.'),
};

export interface Application extends Readonly<z.output<z.ZodObject<typeof applicationFields>>> {
  readonly protocol: string;
  /** Absent where the protocol has none, or only a metadata URL tells it. */
  readonly entityId?: string;
  readonly identifiers?: readonly string[];
  /** Where it gets tokens for APIs: the applications that stand for them. */
  readonly apis?: readonly { readonly audience: string; readonly application?: string }[];
  readonly metadataUrl?: string;
  /** It redeems its grants with no secret. Absent where the protocol has no grants. */
  readonly isPublic?: boolean;
  /** Absent where nothing of the protocol outlives a session. */
  readonly offlineLifetime?: number;
  /** It sends no requests, so an earlier application may have its entity id. */
  readonly sharesEntityId?: boolean;
  /** No admin has seen its name or its addresses. */
  readonly isSelfRegistered?: boolean;
  /** It has registered with no token, and no user has approved it yet. */
  readonly isWaiting?: boolean;
}
