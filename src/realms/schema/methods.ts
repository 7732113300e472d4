import { z } from 'zod';
import { MethodTable, PASSKEY, UNSPECIFIED } from '../../claims/methods.js';
import type { Application } from './application.js';
import type { TrustedIdp } from './trusted-idp.js';
import { count, listOf, reporter, text } from './values.js';

const wireName = text.regex(/^\S+$/, 'may not hold spaces');

export const methods = z
  .record(
    text,
    z.strictObject({
      level: count.optional().describe('Its strength. A password has 1, and `mfa` has 3.'),
      names: listOf(wireName)
        .optional()
        .describe('Further names for it in messages. An added method is sent under the first.'),
      amr: wireName.optional().describe("Its name in a JWT's `amr`."),
    }),
  )
  .optional()
  .describe('Changes to the table of methods, and added methods, each under its short name.');

interface NamingMethods {
  readonly account: { readonly passkeys: boolean };
  readonly methods?: z.output<typeof methods>;
  readonly applications?: readonly Application[] | null;
  readonly trustedIdps?: readonly TrustedIdp[] | null;
}

/** Every method that the file names must exist, and no name may mean two. */
export function checkMethodNames<File extends NamingMethods>(
  file: File,
  context: z.RefinementCtx,
): File {
  const report = reporter(context);
  const builtIn = new MethodTable({}, file.account.passkeys);
  const table = new MethodTable(file.methods, file.account.passkeys);
  const unknown = (method: string): string =>
    method === PASSKEY
      ? 'is a method only with "account: { passkeys: true }"'
      : `is not a method; use one of: ${table.names.join(', ')}`;

  const added = Object.entries(file.methods ?? {});
  for (const [method, { level, names }] of added) {
    const path = ['methods', method];
    if (!builtIn.has(method) && !(level && names))
      report(path, 'is not built in, so it needs "level" and "names"');
    if (method === UNSPECIFIED && level) report([...path, 'level'], 'cannot be changed');
    for (const name of [method, ...(names ?? [])]) {
      const meanings = [builtIn.named(name), table.named(name), name];
      const other = meanings.find((one) => one !== method && table.has(one));
      if (other) report(path, `has the name ${name}, which already means ${other}`);
    }
  }
  file.applications?.forEach(({ minimumMethod }, index) => {
    if (minimumMethod && !table.has(minimumMethod))
      report(['applications', index, 'minimumMethod'], unknown(minimumMethod));
  });
  file.trustedIdps?.forEach((idp, index) => {
    const seen = new Set<string>();
    for (const [method, names] of Object.entries(idp.methods ?? {})) {
      const path = ['trustedIdps', index, 'methods', method];
      if (!table.has(method)) report(path, unknown(method));
      for (const name of [names].flat()) {
        if (seen.has(name)) report(path, 'is used twice; change one');
        seen.add(name);
      }
    }
  });
  return file;
}
