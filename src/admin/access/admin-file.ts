import { join } from 'node:path';
import { z } from 'zod';
import { Refusal } from '../../base/errors/refusal.js';
import type { Facts } from '../../claims/expression.js';
import { FaultyFiles } from '../../realms/faults.js';
import type { RealmsFolder } from '../../realms/load-realms.js';
import { RealmFolder } from '../../realms/realm-folder.js';
import { secret } from '../../realms/schema/marks.js';
import { condition, flag, listOf, text } from '../../realms/schema/values.js';
import { subjectKey } from '../../standing/holder.js';
import { ROLES } from './admin.js';

const ADMIN_FILE = 'admin.yaml';
export const MIN_TOKEN_LENGTH = 32;

const entryFields = z.strictObject({
  realm: text.optional().describe('The realm through which this admin signs in.'),
  subject: text.optional().describe("With `realm`: one user's subject."),
  allow: condition.optional().describe('With `realm`: a CEL rule that says who is meant.'),
  token: secret(z.string())
    .trim()
    .min(MIN_TOKEN_LENGTH, `must have ${MIN_TOKEN_LENGTH} characters or more`)
    .optional()
    .describe('A bearer token, from an environment variable.'),
  name: text.optional().describe('With `token`: its name in the log.'),
  role: z
    .enum(ROLES)
    .describe(
      'A viewer can change nothing. A helpdesk helps users who are no admins, and reads no settings.',
    ),
  realms: listOf(text).optional().describe('The realms that the role is for. Default: all.'),
  sample: flag.default(false).describe('Refuse to serve this admin anywhere but on loopback.'),
});

export type AdminEntry = Readonly<z.output<typeof entryFields>>;

/**
 * A rule that fails for this user gives them nothing, and leaves the other entries in force. One that
 * ran out of time may not do so again, which is the doubt.
 */
export function isMeant(
  { subject = '', allow }: AdminEntry,
  facts: Facts,
  { inDoubt = false } = {},
): boolean {
  try {
    return allow ? allow.evaluate(facts) : subjectKey(subject) === subjectKey(facts.subject);
  } catch (error) {
    return inDoubt && error instanceof Refusal && error.code === 'rule_too_costly';
  }
}

/** What the file is checked against. */
export interface Surroundings {
  readonly isOnLoopback: boolean;
  /** Absent while serving, when a realm's removal must not void the whole list. */
  readonly realmIds?: readonly string[];
}

export function adminFileOf({ folder }: RealmsFolder): string {
  return join(folder, ADMIN_FILE);
}

export async function readAdminFile(
  realmsFolder: RealmsFolder,
  surroundings: Surroundings,
  folder = new RealmFolder(realmsFolder.folder, realmsFolder.environment),
): Promise<AdminEntry[]> {
  if (!folder.has(ADMIN_FILE)) {
    const file = folder.pathOf('admin.yml');
    if (folder.has('admin.yml'))
      throw new FaultyFiles([{ file, line: 1, message: `rename it to ${ADMIN_FILE}` }]);
    return [];
  }
  const entry = entryFields.superRefine((one, context) => {
    for (const [field, message] of faultsIn(one, folder, surroundings))
      context.addIssue({ code: 'custom', path: [field], message });
  });
  const schema = z.strictObject({
    version: z
      .literal('1', 'must be 1; start the file with the line "version: 1"')
      .describe("The file format's version."),
    admins: z.array(entry).nullish().describe('Who may use the console and the admin API.'),
  });
  return (await folder.readYaml(ADMIN_FILE, schema)).admins ?? [];
}

function* faultsIn(
  entry: AdminEntry,
  { variables }: RealmFolder,
  { isOnLoopback, realmIds }: Surroundings,
): Generator<[field: keyof AdminEntry, message: string]> {
  const { realm, subject, allow, token, name, realms = [] } = entry;
  if (token === undefined) {
    if (!realm) yield ['realm', 'is missing; add it, or a token'];
    if (!subject && !allow) yield ['subject', 'is missing; add it, or an "allow" rule'];
    if (subject && allow) yield ['allow', 'cannot be used with "subject"; remove one'];
    if (name) yield ['name', 'has no effect without a token; remove it'];
  } else {
    if (!name) yield ['name', 'is missing; the log needs a name for the token'];
    if (realm || subject || allow)
      yield ['token', 'cannot be used with "realm", "subject" or "allow"; make two entries'];
    if (!variables.anyHolds(token))
      yield ['token', 'must come from an environment variable; write ${NAME}'];
  }
  if (entry.sample && !isOnLoopback)
    yield ['sample', 'marks the sample admin, who is served on loopback only; list your own'];
  if (!realmIds) return;
  const known = `may name only: ${realmIds.join(', ')}`;
  if (realm && !realmIds.includes(realm)) yield ['realm', known];
  if (!realms.every((id) => realmIds.includes(id))) yield ['realms', known];
}
