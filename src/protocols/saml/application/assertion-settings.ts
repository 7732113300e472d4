import { z } from 'zod';
import type { Authentication } from '../../../claims/identity.js';
import { shortName } from '../../../claims/names.js';
import type { Application } from '../../../realms/schema/application.js';
import { ruleSetOf } from '../../../realms/schema/rule-files.js';
import { flag, reporter, text, toMilliseconds } from '../../../realms/schema/values.js';
import { ATTRIBUTE_FORMAT } from '../../../sts/formats/saml2-writer.js';
import type { AttributeForm, TokenTerms } from '../../../sts/token-draft.js';

const attributeFormat = text
  .regex(/^(uri|basic|unspecified|\S+:\S+)$/, 'must be uri, basic, unspecified or a URI')
  .transform((format) => (format.includes(':') ? format : ATTRIBUTE_FORMAT + format));

const attributeType = z.enum([
  'string',
  'boolean',
  'integer',
  'dateTime',
  'anyURI',
  'base64Binary',
]);

/** For applications that are particular about the form of an assertion. */
export const assertionFields = {
  audience: text.optional().describe('The audience of its assertions. Default: its `entityId`.'),
  attributeFormat: attributeFormat
    .optional()
    .describe('The `NameFormat` of attributes: `uri`, `basic`, `unspecified` or a URI.'),
  attributeType: attributeType
    .optional()
    .describe("The `xsi:type` of attributes' values. Default: none."),
  attributes: z
    .record(
      text,
      z.strictObject({
        friendlyName: text.optional().describe('Its `FriendlyName`.'),
        format: attributeFormat.optional().describe('In the place of `attributeFormat`.'),
        type: attributeType.optional().describe('In the place of `attributeType`.'),
      }),
    )
    .optional()
    .describe("The form of single attributes, each under its claim's `as`, or else its name."),
  sessionNotOnOrAfter: text
    .regex(/^(idp|never|[1-9]\d{0,5} ?[smhd]?)$/, 'must be idp, never, or a duration such as 8h')
    .optional()
    .describe(
      'When it must end its session: when a trusted IdP said (`idp`, the default), `never`, or at most after a duration.',
    ),
  authenticatingAuthority: flag
    .default(true)
    .describe('Tell it which IdPs signed a federated user in.'),
};

type AssertionSettings = z.output<z.ZodObject<typeof assertionFields>>;

export function checkAssertionSettings<T extends AssertionSettings & Application>(
  settings: T,
  context: z.RefinementCtx,
): T {
  const report = reporter(context);
  const released = new Set(
    ruleSetOf(settings).declared.map(({ name, as }) => shortName(as ?? name)),
  );
  for (const name of Object.keys(settings.attributes ?? {})) {
    if (released.has(shortName(name))) continue;
    const renamed = ruleSetOf(settings).declared.find(
      (rule) => rule.name === shortName(name) || rule.as?.toLowerCase() === name.toLowerCase(),
    )?.as;
    report(
      ['attributes', name],
      renamed ? `is released as ${renamed}; use that name` : 'is not released; add it to "claims"',
    );
  }
  if (settings.audience && settings.sts)
    report(
      ['audience'],
      'cannot be used with "sts: true", where the audience finds the application',
    );
  return settings;
}

export function assertionTerms(
  settings: AssertionSettings,
  entityId: string,
  authentication: Authentication,
): TokenTerms {
  return {
    audience: settings.audience ?? entityId,
    authorities: settings.authenticatingAuthority ? authentication.authorities : undefined,
    sessionEndsAt: sessionEnd(settings, authentication),
    formOf: (claim) => formOf(settings, claim),
  };
}

function sessionEnd(
  { sessionNotOnOrAfter: rule = 'idp' }: AssertionSettings,
  { sessionEndsAt }: Authentication,
): number | undefined {
  if (rule === 'never') return undefined;
  if (rule === 'idp') return sessionEndsAt;
  return Math.min(Date.now() + toMilliseconds(rule), sessionEndsAt ?? Infinity);
}

function formOf(settings: AssertionSettings, claim: string): AttributeForm {
  const forms = Object.entries(settings.attributes ?? {});
  const [, own] =
    forms.find(([name]) => name === claim) ??
    forms.find(([name]) => shortName(name) === shortName(claim)) ??
    [];
  return { format: settings.attributeFormat, type: settings.attributeType, ...own };
}
