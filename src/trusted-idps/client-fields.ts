import { z } from 'zod';
import { listOf, text } from '../realms/schema/values.js';

/** The settings of a trusted IdP that is reached by the code flow. */
export const clientFields = {
  clientId: text.describe("The realm's client id there."),
  clientSecret: text
    .optional()
    .describe("The realm's client secret there. Absent: a public client."),
  clientAuthentication: z.enum(['basic', 'post']).optional().describe('How the secret is sent.'),
  scopes: listOf(text).optional().describe('The scopes to ask for.'),
  parameters: z
    .record(text, text)
    .default({})
    .describe('Further parameters of the authorization request.'),
};
