import { z } from 'zod';
import { parseDatabaseUrl } from '../../base/durable/postgres/database-url.js';
import { explain } from '../../base/errors/refusal.js';
import { asBaseUrl } from '../../base/http/addresses.js';
import { parseRedisUrl } from '../../base/store/redis-url.js';
import { LOCAL } from '../../claims/identity.js';
import { protocolNameOf } from '../../protocols/protocol.js';
import { PROTOCOLS } from '../../protocols/protocols.js';
import { RESERVED_TYPES } from '../../realms/schema/directories.js';
import { baseUrl, text } from '../../realms/schema/values.js';
import type { BrokerOptions } from '../broker.js';
import { isAddressOrRange, isHeaderName } from '../proxies.js';
import { directorySchemaOf } from './custom-directory.js';
import { protocolOf } from './custom-protocol.js';
import { protocolOfStrategy } from './custom-strategy.js';
import type { CrossrealmOptions } from './options.js';

const method = z.custom((value) => typeof value === 'function', 'must be a function');
const settings = z.instanceof(z.ZodObject, { error: 'must be a z.object() of zod 4' });

const newName = (...taken: string[]): z.ZodType<string> =>
  z
    .string()
    .regex(/^[a-z][a-z\d-]*$/, 'may hold small letters, digits and - only')
    .refine((name) => !taken.includes(name) && taken.push(name), 'is taken; choose another name');

/** Made anew for each use, since it remembers the names that it has seen. */
const optionsSchema = (
  protocolName = newName(LOCAL, ...PROTOCOLS.map(protocolNameOf)),
): z.ZodType =>
  z
    .strictObject({
      realms: text,
      data: text.optional(),
      database: text.superRefine(parsedBy(parseDatabaseUrl)).optional(),
      url: baseUrl,
      redis: text.superRefine(parsedBy(parseRedisUrl)).optional(),
      trustedProxies: z
        .array(z.string().refine(isAddressOrRange, 'must be an IP address or a range, and not /0'))
        .optional(),
      clientCertHeader: text.refine(isHeaderName, 'must be the name of a header').optional(),
      operatorRoutes: z.boolean().optional(),
      protocols: z
        .array(
          z.object({
            protocol: protocolName,
            settings,
            stateParameter: text,
            signInUrl: method,
            tokenOf: method,
          }),
        )
        .optional(),
      strategies: z
        .array(
          z.object({
            protocol: protocolName,
            settings,
            create: method,
            stateParameter: text.optional(),
            options: method.optional(),
          }),
        )
        .optional(),
      directories: z
        .array(
          z.object({
            type: newName(...RESERVED_TYPES),
            settings,
            findUser: method,
            checkPassword: method,
          }),
        )
        .optional(),
    } satisfies Record<keyof CrossrealmOptions, z.ZodType>)
    .refine(({ data, database }) => data ?? database, {
      path: ['data'],
      message: 'is needed, unless there is a database',
    })
    .refine(({ clientCertHeader, trustedProxies }) => !clientCertHeader || trustedProxies?.length, {
      path: ['clientCertHeader'],
      message: 'needs trustedProxies',
    });

const parsedBy =
  (parse: (value: string) => unknown) =>
  (value: string, context: z.RefinementCtx): void => {
    try {
      parse(value);
    } catch (error) {
      context.addIssue({ code: 'custom', message: explain(error) });
    }
  };

export function checkOptions(options: CrossrealmOptions): BrokerOptions {
  const { error } = optionsSchema().safeParse(options);
  if (error) throw new Error(`CrossrealmModule's options are wrong:\n${z.prettifyError(error)}`);
  return {
    ...options,
    url: asBaseUrl(options.url),
    // Where the host will listen is not ours to know.
    listensOnLoopback: false,
    protocols: [
      ...PROTOCOLS,
      ...(options.protocols ?? []).map(protocolOf),
      ...(options.strategies ?? []).map(protocolOfStrategy),
    ],
    directories: options.directories?.map(directorySchemaOf),
  };
}
