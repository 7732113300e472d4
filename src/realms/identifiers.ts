// AD FS's way of matching the name in a request to a registered identifier.

/** Sections beyond these are never registered, and each would cost a look-up. */
const MAX_SECTIONS = 32;

/** A scheme with its authority, or with the first section of a name such as a URN. */
const URI = /^([a-z][a-z\d+.-]*:(?:\/\/[^/?#]*|[^/:?#]*))([^?#]*)(\?[^#]*)?(#.*)?$/is;

interface Parts {
  readonly root: string;
  /** Each with the delimiter before it. */
  readonly sections: readonly string[];
  readonly query: string;
  readonly fragment: string;
}

function partsOf(name: string): Parts {
  const [, root, path = '', query = '', fragment = ''] = URI.exec(name) ?? [];
  if (!root) return { root: name, sections: [], query, fragment };
  const sections = path.match(/[/:][^/:]*/g) ?? [];
  const end = sections.findLastIndex((section) => section.length > 1) + 1;
  return { root: root.toLowerCase(), sections: sections.slice(0, end), query, fragment };
}

/** Without delimiters at the end of its path, and with scheme and host in lower case. */
export function normalIdentifier(name: string): string {
  const { root, sections, query, fragment } = partsOf(name);
  return root + sections.join('') + query + fragment;
}

/** The normal form of each identifier that this name would match, the longest first. */
export function identifiersMatchedBy(name: string): string[] {
  const { root, sections, query, fragment } = partsOf(name);
  const prefixes = [root];
  for (const section of sections.slice(0, MAX_SECTIONS)) prefixes.unshift(prefixes[0] + section);
  const endings = [...new Set([query + fragment, query, fragment, ''])];
  return prefixes.flatMap((prefix) => endings.map((ending) => prefix + ending));
}

/**
 * Which of a peer's own names a request means. That one is the audience, and never the request's
 * word: a longer name may be that of a service which nobody has registered.
 */
export function identifierMeant(
  { addresses }: { readonly addresses?: 'adfs' },
  { identifiers = [] }: { readonly id: string; readonly identifiers?: readonly string[] },
  entityId: string,
  name: string,
): string | undefined {
  const own = [entityId, ...identifiers];
  if (own.includes(name)) return name;
  if (!addresses) return undefined;
  const byNormalForm = new Map(own.map((one) => [normalIdentifier(one), one]));
  return identifiersMatchedBy(name)
    .map((normal) => byNormalForm.get(normal))
    .find(Boolean);
}

/** The audience for a request that has been taken. The name that it meant may have been withdrawn since. */
export function audienceFor(
  realm: { readonly addresses?: 'adfs' },
  application: { readonly id: string; readonly identifiers?: readonly string[] },
  entityId: string,
  name = entityId,
): string {
  return identifierMeant(realm, application, entityId, name) ?? entityId;
}
