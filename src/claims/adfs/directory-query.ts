import { type Query, RuleFault } from './syntax.js';

export const ACTIVE_DIRECTORY = 'Active Directory';

/** AD FS's own source of pseudonyms. */
export const OPAQUE_ID_STORE = '_OpaqueIdStore';

/** As .NET's `String.Format` has them. */
const PLACEHOLDER = /\{\{|\}\}|\{(\d+)\}/g;
const ATTRIBUTE = /^[a-z][\w-]*(?:\(\w+\))?$/i;

export const isActiveDirectory = ({ store }: Query): boolean =>
  store.toLowerCase() === ACTIVE_DIRECTORY.toLowerCase();

/** A query to Active Directory or an LDAP store, with its placeholders still in it. */
export interface DirectoryQuery {
  /** Empty: the entry is that of `account`. */
  readonly filter: string;
  readonly attributes: readonly string[];
  /** `DOMAIN\user`. Beside a filter, it only picks the domain. */
  readonly account: string;
}

/** It is taken apart before any parameter goes in, so that no value can add a part or an attribute. */
export function directoryQueryOf(query: Query): DirectoryQuery {
  const fault = (message: string): RuleFault => new RuleFault(query.place, message);
  const [filter = '', list = '', account = '', ...more] = query.query
    .split(';')
    .map((part) => part.trim());
  const attributes = list.split(',').map((name) => name.trim());
  if (more.some(Boolean) || !attributes.every((name) => ATTRIBUTE.test(name)))
    throw fault('the query must be like "filter;attribute,attribute;DOMAIN\\user"');
  if (!filter && !account)
    throw fault('the query names no entry; give it a filter, or end it in ";{0}"');
  if (attributes.length !== query.types.length)
    throw fault(
      `the query has ${attributes.length} attributes for ${query.types.length} types; give each its type`,
    );
  for (const [placeholder, index] of query.query.matchAll(PLACEHOLDER))
    if (index && Number(index) >= query.params.length)
      throw fault(`the query has ${placeholder} and no param for it; add one`);
  return { filter, attributes, account };
}

export function withParams(
  part: string,
  params: readonly string[],
  escape: (value: string) => string = String,
): string {
  return part.replace(PLACEHOLDER, (brace, index?: string) =>
    index === undefined ? brace.charAt(0) : escape(params[Number(index)] ?? ''),
  );
}
