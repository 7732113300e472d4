import { invalid } from './invalid-edit.js';
import { type Collection, idOf } from './realm-files.js';
import { type Group, valueAt, type Written } from './written.js';

const NAMED_AT_MOST = 5;

/** An application whose settings name a peer, which therefore cannot be deleted. */
export interface Dependent {
  readonly id: string;
  readonly name: string;
}

const listAt = (item: Written, name: string): Written[] => [valueAt(item, [name]) ?? []].flat();

export function dependentsOf(root: Group, collection: Collection, id: string): Dependent[] {
  const namesIt = (application: Written): boolean =>
    collection === 'trustedIdps'
      ? listAt(application, 'trustedIdps').includes(id)
      : collection === 'applications' &&
        idOf('applications', application) !== id &&
        listAt(application, 'delegates').some((one) => valueAt(one, ['application']) === id);
  return listAt(root, 'applications')
    .filter(namesIt)
    .map((application) => {
      const [own, name] = [idOf('applications', application), valueAt(application, ['name'])];
      return { id: own, name: typeof name === 'string' ? name : own };
    });
}

/** Such as "Wiki uses this IdP". */
export function wordDependents(collection: Collection, all: readonly Dependent[]): string {
  const names = all.slice(0, NAMED_AT_MOST).map(({ name }) => name);
  if (all.length > names.length) names.push(`${all.length - names.length} more`);
  const verb = all.length === 1 ? 'uses' : 'use';
  const what = collection === 'trustedIdps' ? 'this IdP' : 'this application as a delegate';
  return `${new Intl.ListFormat('en-GB').format(names)} ${verb} ${what}`;
}

export function checkNoDependents(root: Group, collection: Collection, id: string): void {
  const all = dependentsOf(root, collection, id);
  if (all.length === 0) return;
  const setting = collection === 'trustedIdps' ? 'trustedIdps' : 'delegates';
  const remedy = `take it out of ${setting} there first, or disable it instead`;
  throw invalid([], `${wordDependents(collection, all)}; ${remedy}`);
}
