import { withoutAliasesInto } from '../editing/aliases.js';
import type { Path, Written } from '../editing/written.js';
import { patchYaml } from '../editing/yaml-patch.js';
import { findLines, parseYaml, treeOf } from './parse.js';

/** All work with the parser's tree. It takes a text and plain data, and gives plain data. */
const JOBS = {
  parse: (text: string, _nothing: undefined) => parseYaml(text),
  lines: (text: string, paths: readonly Path[]) => findLines(text, paths),
  patch,
  patchAlone: (text: string, next: Written) =>
    patch(withoutAliasesInto(text, treeOf(text), next), next),
};

function patch(text: string, next: Written): string {
  const tree = treeOf(text);
  // Its aliases were counted when it was parsed.
  return patchYaml(text, tree.contents!, tree.toJS({ maxAliasCount: -1 }) as Written, next);
}

export type JobName = keyof typeof JOBS;
export type Input<Name extends JobName> = Parameters<(typeof JOBS)[Name]>[1];
export type Output<Name extends JobName> = ReturnType<(typeof JOBS)[Name]>;

export function doJob<Name extends JobName>(
  name: Name,
  text: string,
  input: Input<Name>,
): Output<Name> {
  const job = JOBS[name] as (text: string, input: Input<Name>) => Output<Name>;
  return job(text, input);
}
