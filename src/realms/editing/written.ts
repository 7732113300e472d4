/** Settings as a file has them: every value is its text, and variables are not filled in. */
export type Written = string | null | Written[] | Group;

export interface Group {
  [name: string]: Written;
}

export type Path = readonly PropertyKey[];

export function isGroup(value: unknown): value is Group {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function valueAt(value: Written | undefined, [step, ...rest]: Path): Written | undefined {
  if (step === undefined) return value;
  if (typeof value !== 'object' || value === null || !Object.hasOwn(value, step)) return undefined;
  return valueAt((value as Group)[String(step)], rest);
}

export function leavesOf(value: Written | undefined, path: Path = []): [Path, string][] {
  if (typeof value === 'string') return [[path, value]];
  if (Array.isArray(value)) return value.flatMap((item, at) => leavesOf(item, [...path, at]));
  return Object.entries(value ?? {}).flatMap(([name, item]) => leavesOf(item, [...path, name]));
}

export function mapValues<In, Out>(
  group: Readonly<Record<string, In>>,
  convert: (value: In, name: string) => Out,
): Record<string, Out> {
  return Object.fromEntries(
    Object.entries(group).map(([name, value]) => [name, convert(value, name)]),
  );
}

/** The order of settings means nothing. */
export function canonical(item: Group): string {
  return JSON.stringify(item, (_name, value: Written) =>
    isGroup(value)
      ? Object.fromEntries(Object.entries(value).toSorted(([a], [b]) => (a < b ? -1 : 1)))
      : value,
  );
}
