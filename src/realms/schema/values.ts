import { z } from 'zod';
import { explain } from '../../base/errors/refusal.js';
import { hasQuery, isSafeUrl } from '../../base/http/addresses.js';
import { DAY, HOUR, MINUTE, SECOND } from '../../base/text/time.js';
import { giveWay } from '../../base/time/slices.js';
import { collectClaims } from '../../claims/claims.js';
import { compileCondition, compileValues } from '../../claims/expression.js';
import { readCertificates } from '../../keys/certificates.js';
import { FaultyFiles } from '../faults.js';
import { RealmFolder, UnreadableFile } from '../realm-folder.js';

/** Reports a fault of the setting at a path below the one that is being checked. */
export function reporter(context: z.RefinementCtx): (path: PropertyKey[], message: string) => void {
  return (path, message) => context.addIssue({ code: 'custom', path, message });
}

/** Makes a transform of a function that throws, and reports what it throws at the setting. */
export function attempt<In, Out>(
  convert: (input: In) => Out | Promise<Out>,
  remedy?: string,
): (input: In, context: z.RefinementCtx) => Promise<Out> {
  return async (input, context) => {
    // One item can have thousands of rules to compile, or files to read.
    await giveWay();
    try {
      return await convert(input);
    } catch (error) {
      const reason = `cannot be used: ${explain(error).split('\n')[0]}`;
      context.addIssue({
        code: 'custom',
        message: remedy ? `${reason}; ${remedy}` : reason,
        params: {
          faults: error instanceof FaultyFiles ? error.faults : undefined,
          mayQuote: !(error instanceof UnreadableFile),
        },
      });
      return z.NEVER;
    }
  };
}

export const text = z.string().min(1);

/** The name of a file, from the realm's folder. */
export const fileName = z.string().min(1);

/** Also true of a `fileName` that has been described or refined. */
export function namesFiles(schema: z.core.$ZodType | undefined): boolean {
  return schema !== undefined && (schema === fileName || namesFiles(schema._zod.parent));
}

export const flag = z.stringbool({ truthy: ['true'], falsy: ['false'] });

export const count = z
  .string()
  .regex(/^[1-9]\d{0,8}$/, 'must be a whole number above 0')
  .transform(Number);

const UNITS: Readonly<Record<string, number>> = { s: SECOND, m: MINUTE, h: HOUR, d: DAY };

export const toMilliseconds = (span: string): number =>
  Number.parseInt(span) * (UNITS[span.slice(-1)] ?? SECOND);

export const duration = z
  .string()
  .regex(/^[1-9]\d{0,7} ?[smhd]?$/, 'must be a duration such as 90s, 15m, 8h or 30d')
  .transform(toMilliseconds);

export const durationOrZero = z
  .string()
  .regex(/^\d{1,8} ?[smhd]?$/, 'must be a duration such as 0s, 90s or 15m')
  .transform(toMilliseconds);

export const url = z
  .string()
  .refine(
    isSafeUrl,
    'must be an https URL with no password or fragment (http is for loopback only)',
  );

/** An address below which others lie. */
export const baseUrl = url.refine((value) => !hasQuery(value), 'may not have a query');

export const allowLegacy = flag.default(false).describe('Accept SHA-1 and short keys from it.');

export const listOf = <T extends z.ZodType>(item: T): z.ZodArray<T> => z.array(item).min(1);

export const certificateFiles = listOf(
  fileName.transform(attempt((name) => readCertificates(RealmFolder.current.read(name)))),
).transform((files) => files.flat());

/** For a peer or a directory that the broker calls. */
export const caCertificates = certificateFiles
  .optional()
  .describe('PEM files of the CAs behind its https addresses. Default: those of Node.js.');

/** Claims as a file gives them: each has one value, or a list. */
export const writtenClaims = z
  .record(text, z.union([z.array(z.string()), z.string()]))
  .transform((all) =>
    collectClaims(Object.entries(all).map(([name, value]) => [name, [value].flat()])),
  );

export const condition = text.transform(
  attempt(compileCondition, `write CEL, such as '"User" in claims.role'`),
);

export const values = text.transform(
  attempt(compileValues, `write CEL, such as claims.email, or '"Sales"' for fixed text`),
);

/** Refuses a list in which an item has the key of an earlier one, unless it `mayRepeat` that. */
export function distinct<T>(
  field: string,
  keyOf: (item: T) => string | undefined,
  mayRepeat?: (item: T) => boolean,
): (items: T[], context: z.RefinementCtx) => T[] {
  return (items, context) => {
    const seen = new Set<string>();
    items.forEach((item, index) => {
      const key = keyOf(item);
      if (key === undefined) return;
      if (seen.has(key) && !mayRepeat?.(item))
        reporter(context)([index, field], 'is used twice; change one');
      seen.add(key);
    });
    return items;
  };
}
