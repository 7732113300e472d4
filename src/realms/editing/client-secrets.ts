import { isDeepStrictEqual as isSame } from 'node:util';
import { z } from 'zod';
import { hashOfSecret, isHashOfSecret } from '../../base/text/secret-hash.js';
import { randomId } from '../../base/text/secrets.js';
import { DAY, formatInstant } from '../../base/text/time.js';
import { durationOrZero } from '../schema/values.js';
import { hasVariable } from '../variables.js';
import { invalid, parsed } from './invalid-edit.js';
import { filled } from './realm-files.js';
import { KEPT } from './shown.js';
import { type Group, isGroup } from './written.js';

export const secretRequest = z.strictObject({
  overlap: durationOrZero
    .refine((span) => span <= 90 * DAY, 'may be 90d at most')
    .optional()
    .describe('How long the present secret goes on working, such as `24h`. Default: not at all.'),
});

export const newSecret = z.strictObject({
  clientSecret: z.string(),
  previousUntil: z.iso.datetime().optional().describe('When the secret before it stops working.'),
});
export type NewSecret = z.output<typeof newSecret>;

export function secretFor(request: unknown): NewSecret {
  const { overlap } = parsed(secretRequest, request);
  return {
    clientSecret: randomId(),
    previousUntil: overlap ? formatInstant(Date.now() + overlap) : undefined,
  };
}

export const hasOwnSecret = ({ clientSecret }: Group): boolean =>
  typeof clientSecret === 'string' && !hasVariable(clientSecret);

/** The application with hashes of its new secret and, for the overlap, of its present one. */
export function withNewSecret(
  application: Group,
  { clientSecret, previousUntil }: NewSecret,
): Group {
  const { previousSecret: _secret, previousUntil: _until, ...rest } = application;
  const next = { ...rest, clientSecret: hashOfSecret(clientSecret) };
  const { clientSecret: present } = application;
  if (typeof present !== 'string') {
    if (previousUntil) throw invalid(['overlap'], 'has no effect, since there is no secret yet');
    return next;
  }
  if (hasVariable(present))
    throw invalid(['clientSecret'], 'comes from an environment variable; change it there');
  if (!previousUntil) return next;
  const previousSecret = isHashOfSecret(present) ? present : hashOfSecret(filled(present, {}));
  return { ...next, previousSecret, previousUntil };
}

export function hasOnlyNewSecret(old: Group, next: Group): boolean {
  const blank = { clientSecret: '', previousSecret: '', previousUntil: '' };
  const isNew = typeof next.clientSecret === 'string' && next.clientSecret !== old.clientSecret;
  return isNew && isSame({ ...old, ...blank }, { ...next, ...blank });
}

/** An overlap belongs to the secret that it began with, so another secret ends one that is only kept. */
export function withoutStaleOverlap(application: Group, given: unknown, old?: Group): Group {
  const { previousSecret, previousUntil: _until, ...rest } = application;
  if (typeof previousSecret !== 'string' || previousSecret !== old?.previousSecret)
    return application;
  const isOnlyKept =
    hasVariable(previousSecret) || (isGroup(given) && given.previousSecret === KEPT);
  const { clientSecret } = application;
  const isSameSecret =
    typeof clientSecret === 'string' &&
    (clientSecret === old.clientSecret || hashOfSecret(clientSecret) === old.clientSecret);
  return isOnlyKept && !isSameSecret ? rest : application;
}
