import type { z } from 'zod';
import { Refusal } from '../../base/errors/refusal.js';
import { pathText, problemsOf, wordIssue } from '../faults.js';
import type { Path } from './written.js';

export interface FieldFault {
  /** Within the item, such as `claims[1].value`. Absent: the item as a whole, or another one. */
  readonly field?: string;
  readonly message: string;
}

/** Its faults are fit for an admin to see. The log gets only their fields. */
export class InvalidEdit extends Refusal {
  constructor(
    readonly faults: readonly FieldFault[],
    code: 'edit_invalid' | 'edit_fails_tests' | 'realm_unreadable' = 'edit_invalid',
  ) {
    super(code, `faults in: ${faults.map(({ field }) => field ?? 'the realm').join(', ')}`);
  }
}

export const faultAt = (path: Path, message: string): FieldFault => ({
  field: path.length > 0 ? pathText(path) : undefined,
  message,
});

export const invalid = (path: Path, message: string): InvalidEdit =>
  new InvalidEdit([faultAt(path, message)]);

export function parsed<T>(schema: z.ZodType<T>, given: unknown): T {
  const { success, data, error } = schema.safeParse(given, { error: wordIssue });
  if (success) return data;
  throw new InvalidEdit(
    problemsOf(error.issues).map(({ path, message }) => faultAt(path, message)),
  );
}
