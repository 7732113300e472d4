import { XmlElement, XmlText } from 'libxml2-wasm';
import { explain, Refusal } from '../errors/refusal.js';
import { decodeText } from '../text/decode.js';
import { paced } from '../time/slow-lane.js';
import { EXCLUSIVE } from './algorithms.js';
import { Markup, newXmlId } from './builder.js';
import { Element } from './element.js';
import {
  checkLimit,
  checkSource,
  inTurn,
  isEveryday,
  MAX_ATTRIBUTES_PER_ELEMENT,
  MAX_NAMESPACE_LENGTH,
  MAX_NAMESPACES_IN_SCOPE,
  MAX_PREFIX_LENGTH,
  MESSAGE_LIMITS,
  shieldMarks,
  type XmlLimits,
} from './limits.js';
import { nameOf } from './namespaces.js';
import { canonical, childElements, elementAt, standalone, withRoot } from './tree.js';

export interface Document {
  readonly source: string;
  readonly root: Element;
  readonly limits: XmlLimits;
}

/** The only way in which a peer's XML is read. */
export function parseXml(source: string, limits = MESSAGE_LIMITS): Document {
  checkSource(source, limits);
  if (limits.markedValues === 0)
    return { source, limits, root: withRoot(source, (root) => copy(root, ROOT, limits, String)) };
  const shield = newXmlId();
  const asWritten = (value: string): string => value.replaceAll(shield, '');
  const root = withRoot(shieldMarks(source, shield), (read) => copy(read, ROOT, limits, asWritten));
  return { source, limits, root };
}

/** For what a stranger can send. A large message waits its turn, once it is within the limits. */
export async function parseMessage(source: string, limits = MESSAGE_LIMITS): Promise<Document> {
  if (isEveryday(source)) return parseXml(source, limits);
  checkSource(source, limits);
  return paced(() => parseXml(source, limits));
}

/**
 * Bytes to text: by their byte-order mark, the charset of their media type, or their declared
 * encoding (RFC 7303, 3.2). A charset that cannot be right is passed over.
 */
export function decodeXml(bytes: Buffer, charset?: string): string {
  const declaration = /^<\?xml[^>]+encoding=["']([\w-]+)["']/.exec(
    bytes.toString('latin1', 0, 100),
  );
  // UTF-16 is known by its first bytes. Without them it is not that, whatever a label says.
  const encoding = (charset ?? declaration?.[1])?.replace(/^utf-16.*/i, 'utf-8');
  try {
    return decodeText(bytes, encoding);
  } catch (error) {
    if (charset !== undefined) return decodeXml(bytes);
    throw new Refusal('xml_malformed', explain(error));
  }
}

/** The exclusive canonical form of XML that we wrote. */
export function canonicalize({ xml }: Markup): string {
  return withRoot(xml, (root) => canonical(root, EXCLUSIVE));
}

/** The root's child elements, each made to stand alone. For XML that a library wrote for us. */
export function childrenOf(source: string): Markup[] {
  return withRoot(source, (root) =>
    childElements(root).map((child) => new Markup(canonical(child, EXCLUSIVE))),
  );
}

/** One element as a document of its own, with the namespaces that were in scope. Its signature holds. */
export async function excerpt(document: Document, element: Element): Promise<Document> {
  const place = document.root.placeOf(element);
  const cut = (): string => withRoot(document.source, (root) => standalone(elementAt(root, place)));
  return parseMessage(await inTurn(document.source, cut));
}

/** A new document, with other XML in the place of some elements. None may lie within another. */
export async function replaceElements(
  document: Document,
  replacements: ReadonlyMap<Element, string>,
): Promise<Document> {
  const rewrite = (): string =>
    withRoot(document.source, (root) => {
      const marked = [...replacements].map(([element, xml]) => ({
        node: elementAt(root, document.root.placeOf(element)),
        mark: newXmlId(),
        xml,
      }));
      for (const { node, mark } of marked) {
        node.prependText(mark);
        node.remove();
      }
      return marked.reduce(
        (text, { mark, xml }) => text.replace(mark, () => xml),
        standalone(root),
      );
    });
  return parseMessage(await inTurn(document.source, rewrite));
}

type AsWritten = (value: string) => string;

/** How deep an element stands, and below how many namespace declarations. */
interface Scope {
  readonly depth: number;
  readonly declared: number;
}

const ROOT: Scope = { depth: 1, declared: 0 };
const NO_ATTRIBUTES: ReadonlyMap<string, string> = new Map();

function copy(source: XmlElement, scope: Scope, limits: XmlLimits, asWritten: AsWritten): Element {
  const { attrs, nsDeclarations } = source;
  const namespaces = Object.entries(nsDeclarations);
  const below = { depth: scope.depth + 1, declared: scope.declared + namespaces.length };
  checkLimit('the depth', scope.depth, limits.depth);
  checkLimit('the number of namespaces in scope', below.declared, MAX_NAMESPACES_IN_SCOPE);
  checkLimit(
    'the number of attributes of an element',
    attrs.length + namespaces.length,
    MAX_ATTRIBUTES_PER_ELEMENT,
  );
  for (const [prefix, uri] of namespaces) {
    checkLimit('the length of a prefix', prefix.length, MAX_PREFIX_LENGTH);
    checkLimit('the length of a namespace', uri.length, MAX_NAMESPACE_LENGTH);
  }
  const content: (Element | string)[] = [];
  for (let node = source.firstChild; node; node = node.next) {
    if (node instanceof XmlElement) content.push(copy(node, below, limits, asWritten));
    else if (node instanceof XmlText) content.push(asWritten(node.content));
    // Canonicalizers disagree on these, so one could hide part of a signed value.
    else if (!('next' in node)) throw new Refusal('xml_malformed', 'a processing instruction');
  }
  return new Element(
    nameOf(source.namespaceUri, source.name),
    attributesOf(source, attrs, asWritten),
    content,
    nsDeclarations,
  );
}

function attributesOf(
  source: XmlElement,
  attrs: XmlElement['attrs'],
  asWritten: AsWritten,
): ReadonlyMap<string, string> {
  if (attrs.length === 0) return NO_ATTRIBUTES;
  const attributes = new Map<string, string>();
  for (const { namespaceUri, name, value } of attrs) {
    const key = namespaceUri ? nameOf(namespaceUri, name) : name;
    const written = asWritten(value);
    attributes.set(key, key === 'xsi:type' ? resolveName(source, written) : written);
  }
  return attributes;
}

function resolveName(scope: XmlElement, qualifiedName: string): string {
  const [localName = '', prefix = ''] = qualifiedName.trim().split(':').reverse();
  return nameOf(scope.namespaceForPrefix(prefix) ?? '', localName);
}
