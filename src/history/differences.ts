import { isDeepStrictEqual as isSame } from 'node:util';
import { z } from 'zod';
import { mapInSlices } from '../base/time/slices.js';
import { KEPT, show, type Shown } from '../realms/editing/shown.js';
import { isGroup, type Path, valueAt, type Written } from '../realms/editing/written.js';
import { pathText } from '../realms/faults.js';
import type { Part, Parts } from './parts.js';

const MAX_SHOWN = 500;

export const difference = z.strictObject({
  target: z.string().describe('`settings`, or an item such as `applications/wiki`.'),
  setting: z.string().optional().describe('Absent if the whole item is added or removed.'),
  change: z.enum(['added', 'changed', 'removed']),
  before: z.unknown().optional(),
  after: z.unknown().optional(),
  secretChanged: z.boolean().optional().describe('What is masked differs too.'),
});

export type Difference = z.infer<typeof difference>;

export interface Secret {
  readonly target: string;
  readonly setting: string;
}

/** A part that is not the same in two versions. */
export interface Pair {
  readonly before?: Part;
  readonly after?: Part;
}

/** A value as it is written, and as the admin API shows it. Only the second may leave this file. */
interface Value {
  readonly written?: Written;
  readonly shown?: Shown;
}

/** Compares settings and never text, for a comment or a stray line can hold a secret that no schema marks. */
export class Comparison {
  private constructor(
    readonly pairs: readonly Pair[],
    private readonly fileNames: ReadonlySet<string>,
  ) {}

  static async of(before: Parts, after: Parts): Promise<Comparison> {
    const keys = new Set([...after.all.keys(), ...before.all.keys()]);
    const pairs = await mapInSlices(keys, (key) => {
      const pair = { before: before.all.get(key), after: after.all.get(key) };
      return isSame(pair.before?.item, pair.after?.item) ? [] : pair;
    });
    const names = [...before.files, ...after.files].map(({ name }) => name);
    return new Comparison(pairs.flat(), new Set(names));
  }

  /** `more` counts the items whose differences are left out. */
  async differences(): Promise<{ differences: Difference[]; more: number }> {
    const found = await mapInSlices(this.pairs.slice(0, MAX_SHOWN), ({ before, after }) =>
      between((after ?? before)!.target, [], this.valueOf(before), this.valueOf(after)),
    );
    return { differences: found.flat(), more: this.pairs.length - found.length };
  }

  /** Those of the later version's items that it sets, changes or takes away. */
  async secrets(): Promise<Secret[]> {
    const found = await mapInSlices(this.pairs, ({ before, after }) => {
      if (!after) return [];
      const settings = changedSecrets(this.valueOf(before), this.valueOf(after));
      return settings.map((setting) => ({ target: after.target, setting }));
    });
    return found.flat();
  }

  private valueOf(part: Part | undefined): Value {
    if (!part) return {};
    const shown = show(part.item, part.schemas, (name) => this.fileNames.has(name));
    return { written: part.item, shown };
  }
}

function between(target: string, path: Path, before: Value, after: Value): Difference[] {
  if (isSame(before.written, after.written)) return [];
  if (isGroup(before.shown) && isGroup(after.shown))
    return Object.keys({ ...before.shown, ...after.shown }).flatMap((name) =>
      between(target, [...path, name], within(before, name), within(after, name)),
    );
  const [isNew, isGone] = [before.written === undefined, after.written === undefined];
  return [
    {
      target,
      setting: path.length > 0 ? pathText(path) : undefined,
      change: isNew ? 'added' : isGone ? 'removed' : 'changed',
      before: before.shown,
      after: after.shown,
      secretChanged: (!isNew && !isGone && changedSecrets(before, after).length > 0) || undefined,
    },
  ];
}

const within = ({ written, shown }: Value, step: string | number): Value => ({
  written: valueAt(written, [step]),
  shown: valueAt(shown as Written, [step]),
});

function changedSecrets(before: Value, after: Value): string[] {
  const [was, is] = [new Map(maskedIn(before, [])), new Map(maskedIn(after, []))];
  return [...new Set([...is.keys(), ...was.keys()])].filter(
    (setting) => !isSame(was.get(setting), is.get(setting)),
  );
}

function maskedIn(value: Value, path: Path): [string, Written | undefined][] {
  const { shown, written } = value;
  if (shown === KEPT) return [[pathText(path), written]];
  const steps = Array.isArray(shown) ? [...shown.keys()] : Object.keys(isGroup(shown) ? shown : {});
  return steps.flatMap((step) => maskedIn(within(value, step), [...path, step]));
}
