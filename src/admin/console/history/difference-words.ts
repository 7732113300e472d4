import { stringify } from 'yaml';
import type { Difference } from '../../../history/differences.js';
import type { RestoreReport } from '../../services/restores.js';

const MAX_LENGTH = 4000;

const NOUNS = new Map([
  ['users', 'User'],
  ['applications', 'Application'],
  ['trustedIdps', 'Trusted IdP'],
  ['directories', 'Directory'],
]);

interface Group {
  readonly title: string;
  readonly rows: Difference[];
}

function titleOf(target: string): string {
  const [collection = '', ...id] = target.split('/');
  return id.length > 0 ? `${NOUNS.get(collection)} ${id.join('/')}` : 'Settings';
}

function asText(value: unknown): string | undefined {
  if (value === undefined) return undefined;
  const options = { lineWidth: 0, aliasDuplicateObjects: false };
  const text = typeof value === 'string' ? value : stringify(value, options).trimEnd();
  return text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}… (the API has the rest)` : text;
}

/** By item, with each value as text. */
export function groupsOf(differences: readonly Difference[]): Group[] {
  const groups = new Map<string, Group>();
  for (const one of differences) {
    const group = groups.get(one.target) ?? { title: titleOf(one.target), rows: [] };
    group.rows.push({ ...one, before: asText(one.before), after: asText(one.after) });
    groups.set(one.target, group);
  }
  return [...groups.values()];
}

export function warningsOf(report: RestoreReport): Record<'access' | 'secrets', string[]> {
  return {
    access: report.accessBack.map(({ target, how }) => `${titleOf(target)} ${how}`),
    secrets: report.secretsRolledBack.map(
      ({ target, setting }) => `${titleOf(target)}: \`${setting}\``,
    ),
  };
}
