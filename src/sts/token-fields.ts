import { z } from 'zod';
import { NAME_STYLES, wireName } from '../claims/names.js';
import type { Application } from '../realms/schema/application.js';
import { RESERVED_MEMBERS } from './formats/jwt-writer.js';

/** The settings of an application whose tokens the STS writes. */
export const tokenFields = {
  claimNames: z
    .enum(NAME_STYLES)
    .optional()
    .describe('How claims are named in tokens. Default: `uri` in SAML, `oidc` in a JWT.'),
};

/** For an application that gets JWTs. */
export function checkClaimsFitJwt(
  { claims }: Pick<Application, 'claims'>,
  context: z.RefinementCtx,
): void {
  claims.forEach((rule, index) => {
    if (!RESERVED_MEMBERS.has(rule.as ?? wireName(rule.name, 'oidc'))) return;
    const message = 'has a name that a JWT keeps for itself; rename it with "as"';
    context.addIssue({ code: 'custom', path: ['claims', index], message });
  });
}
