import { z } from 'zod';
import { secret } from '../../../../realms/schema/marks.js';
import { reporter, text } from '../../../../realms/schema/values.js';

export const overlapFields = {
  previousSecret: secret(text)
    .optional()
    .describe(
      'The secret before `clientSecret`, or its hash. It works while the client changes over.',
    ),
  previousUntil: z.iso
    .datetime({ offset: true, error: 'must be a time such as 2030-05-01T09:30:00Z' })
    .transform((time) => Date.parse(time))
    .optional()
    .describe('When `previousSecret` stops working.'),
};

interface Secrets {
  readonly clientSecret?: string;
  readonly previousSecret?: string;
  readonly previousUntil?: number;
}

export function checkOverlap(client: Secrets, context: z.RefinementCtx): void {
  const report = reporter(context);
  if (client.previousSecret && !client.clientSecret)
    report(['previousSecret'], 'has no effect without a clientSecret; remove it');
  if (!client.previousSecret !== (client.previousUntil === undefined))
    report(['previousUntil'], 'and previousSecret need each other');
}

/** As the realm file has them, and so perhaps as hashes. */
export function secretsInForce(client: Secrets, now: number): string[] {
  const { clientSecret, previousSecret, previousUntil = 0 } = client;
  if (clientSecret === undefined) return [];
  return previousSecret && now < previousUntil ? [clientSecret, previousSecret] : [clientSecret];
}
