import type { Change, Effect } from '../../sign-in/effect/effect.js';

export interface RealmEffect extends Partial<Effect> {
  readonly id: string;
  /** Only one of the folders has it. */
  readonly is?: 'added' | 'removed';
  /** Its settings have changed, and there was no sign-in to try them on. */
  readonly isUntried?: true;
}

const MAX_ROWS = 50;

const UNTRIED = [
  '  Could not be judged: settings have changed, and no sign-in was tried. Anybody may be affected.',
  '    Give recent sign-ins with --sign-ins, or add tests to the realm.',
];

/** A realm's effect, for the log of a pull request's job. */
export function effectLines(effect: RealmEffect): string[] {
  const { id, is, tests, signIns, loses = [], gains = [], changes = [], unjudged = [] } = effect;
  const failing = tests?.failing ?? [];
  const tried = signIns && `sign-ins tried: ${signIns.count}, unchanged: ${signIns.unchanged}`;
  const tested = tests && `tests: ${tests.count}, failing: ${failing.length}`;
  return [
    `${id}: ${[is && `realm ${is}`, tried, tested].filter(Boolean).join('; ')}`,
    ...(effect.isUntried ? UNTRIED : []),
    ...group('Tests that fail', failing, ({ name, isNew, expected, actual }) => [
      isNew ? name : `${name} (it failed before)`,
      `  expected: ${expected}`,
      `  actual:   ${actual}`,
    ]),
    ...group('Would lose access', loses, (loss) => [
      `${who(loss)}: ${loss.reason}${loss.unless ? `; unless ${loss.unless}` : ''}`,
    ]),
    ...group('Would gain access', gains, (gain) => [who(gain)]),
    ...group('Would change', changes, (change) => [who(change), ...differences(change)]),
    ...group('Could not be judged', unjudged, (one) => [`${who(one)}: ${one.reason}`]),
  ];
}

const who = ({ user, application }: Pick<Change, 'user' | 'application'>): string =>
  `${user} at ${application}`;

function group<T>(title: string, rows: readonly T[], lines: (row: T) => string[]): string[] {
  if (rows.length === 0) return [];
  const more =
    rows.length > MAX_ROWS ? [`and ${rows.length - MAX_ROWS} more, which --json lists`] : [];
  const shown = [...rows.slice(0, MAX_ROWS).flatMap(lines), ...more];
  return [`  ${title} (${rows.length})`, ...shown.map((line) => `    ${line}`)];
}

function differences({ subject, method, mustSetUp, claims }: Change): string[] {
  const listed = (values: readonly string[]): string => values.join(', ') || '(none)';
  return [
    ...(subject ? [`  subject: ${subject.from} -> ${subject.to}`] : []),
    ...(method ? [`  signs in by: ${method.from} -> ${method.to}`] : []),
    ...(mustSetUp ? ['  would first have to set up a second factor'] : []),
    ...claims.flatMap(({ name, from, to, gained = [], lost = [] }) =>
      gained.length + lost.length === 0
        ? [`  ${name}: ${listed(from)} -> ${listed(to)}`]
        : [
            ...(gained.length > 0 ? [`  ${name} gains: ${listed(gained)}`] : []),
            ...(lost.length > 0 ? [`  ${name} loses: ${listed(lost)}`] : []),
          ],
    ),
  ];
}
