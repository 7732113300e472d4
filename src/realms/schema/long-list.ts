import { z } from 'zod';
import { mapInSlices } from '../../base/time/slices.js';
import { MAX_FAULTS, problemsOf, wordIssue } from '../faults.js';
import { RealmFolder } from '../realm-folder.js';

/**
 * Reads as `z.array(item)` does, which would start on all items at once. Here they are checked in
 * slices, between other work. An item of a long file stays one object until its text changes, so it
 * is checked only once, unless it names a file.
 */
export function longList<T extends object>(item: z.ZodType<T>): z.ZodType<T[]> {
  const known = new WeakMap<object, T>();
  const results = new WeakMap<RealmFolder, T[]>();

  async function check(
    written: unknown,
    index: number,
    folder: RealmFolder,
    context: z.RefinementCtx,
  ): Promise<T> {
    // A copy, since what is remembered about an item belongs to one version of its realm.
    if (known.has(written as object)) return { ...known.get(written as object)! };
    if (context.issues.length >= MAX_FAULTS) return z.NEVER;
    const { uses } = folder;
    const { success, data, error } = await item.safeParseAsync(written, { error: wordIssue });
    if (success && folder.uses === uses) known.set(written as object, data);
    for (const { path, message, ...params } of problemsOf(error?.issues ?? [], [index]))
      context.addIssue({ code: 'custom', path: [...path], message, params });
    return data ?? z.NEVER;
  }

  // The array gets no items. It describes the list, and refuses what is no list.
  const takeItems = async (written: unknown, context: z.RefinementCtx): Promise<unknown> => {
    if (!Array.isArray(written)) return written;
    const folder = RealmFolder.current;
    const items = await mapInSlices(written.entries(), ([at, one]) =>
      check(one, at, folder, context),
    );
    results.set(folder, items);
    return [];
  };
  return z.preprocess(takeItems, z.array(item)).transform(() => results.get(RealmFolder.current)!);
}
