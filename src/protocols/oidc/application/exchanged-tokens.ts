import type { KoaContextWithOIDC } from 'oidc-provider';
import { Refusal } from '../../../base/errors/refusal.js';
import { toSeconds } from '../../../base/text/time.js';
import type { Realm } from '../../../realms/realm.js';
import type { IssuedToken } from '../../../sts/token-service.js';
import type { TokenType } from '../../../sts/token.js';
import { isJwtAccessToken } from './apis/access-tokens.js';
import { accessTokenStanding, type SubjectToken } from './apis/subject-tokens.js';
import { atTokenEndpoint, decodeToken, requiredParameter } from './parameters.js';
import type { Services } from './services.js';

// RFC 8693 3
const PREFIX = 'urn:ietf:params:oauth:token-type:';
const ACCESS_TOKEN = `${PREFIX}access_token`;
const TYPES = new Map<string, TokenType>([
  [`${PREFIX}saml1`, 'saml1.1'],
  [`${PREFIX}saml2`, 'saml2.0'],
  [`${PREFIX}jwt`, 'jwt'],
  [ACCESS_TOKEN, 'jwt'],
]);

export function typeNamed(name: string): TokenType {
  const type = TYPES.get(name);
  if (type) return type;
  throw new Refusal('token_type_unsupported', `tokens of type ${name} are not exchanged`);
}

/** What the subject's or the actor's token stands for. */
export async function standingOf(
  context: KoaContextWithOIDC,
  realm: Realm,
  role: 'subject' | 'actor',
  services: Services,
): Promise<SubjectToken> {
  const text = requiredParameter(context, `${role}_token`);
  const typeName = requiredParameter(context, `${role}_token_type`);
  const type = typeNamed(typeName);
  const isOpaque = typeName === ACCESS_TOKEN && !text.includes('.');
  if (isOpaque || (type === 'jwt' && isJwtAccessToken(text)))
    return accessTokenStanding(context, realm, text, services);
  const token = await decodeToken(text, type);
  const standing = await services.presented.standingOf(realm, token, atTokenEndpoint(realm));
  if (!standing.key) return standing;
  throw new Refusal('confirmation_unsupported', `the ${role}'s token is bound to a key`);
}

/** RFC 8693 2.2.1 */
export function responseWith(
  { type, content, issuedAt, expiresAt }: IssuedToken,
  askedType: string | undefined,
): object {
  const isJwt = typeof content === 'string';
  return {
    access_token: isJwt ? content : Buffer.from(content.xml).toString('base64url'),
    issued_token_type: askedType ?? [...TYPES].find(([, one]) => one === type)?.[0],
    token_type: isJwt ? 'Bearer' : 'N_A',
    expires_in: toSeconds(expiresAt - issuedAt),
  };
}
