import {
  ParseOption,
  XmlC14NMode,
  XmlDocument,
  XmlElement,
  XmlParseError,
  XmlText,
} from 'libxml2-wasm';
import { explain, Refusal } from '../errors/refusal.js';
import { decodeText } from '../text/decode.js';
import { Markup } from './builder.js';
import { Element } from './element.js';
import {
  checkLimit,
  checkSource,
  MAX_ATTRIBUTES_PER_ELEMENT,
  MESSAGE_LIMITS,
  type XmlLimits,
} from './limits.js';
import { nameOf } from './namespaces.js';

const OPTIONS =
  ParseOption.XML_PARSE_NONET |
  ParseOption.XML_PARSE_NO_XXE |
  ParseOption.XML_PARSE_NOCDATA |
  ParseOption.XML_PARSE_IGNORE_ENC;

const EXCLUSIVE = { mode: XmlC14NMode.XML_C14N_EXCLUSIVE_1_0 };

export interface Document {
  readonly source: string;
  readonly root: Element;
  readonly limits: XmlLimits;
}

/** The only way in which a peer's XML is read. */
export function parseXml(source: string, limits = MESSAGE_LIMITS): Document {
  checkSource(source, limits);
  return { source, limits, root: withRoot(source, (root) => copy(root, 1, limits)) };
}

/** Bytes to text, by their byte-order mark or else their declared encoding. */
export function decodeXml(bytes: Buffer): string {
  const declaration = /^<\?xml[^>]+encoding=["']([\w-]+)["']/.exec(
    bytes.toString('latin1', 0, 100),
  );
  // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
  const declared = declaration?.[1]?.replace(/^utf-16.*/i, 'utf-8');
  try {
    return decodeText(bytes, declared);
  } catch (error) {
    throw new Refusal('xml_malformed', explain(error));
  }
}

/** The exclusive canonical form of XML that we wrote. */
export function canonicalize({ xml }: Markup): string {
  return withRoot(xml, (root) => root.doc.canonicalizeToString(EXCLUSIVE));
}

/** The root's child elements, each made to stand alone. For XML that a library wrote for us. */
export function childrenOf(source: string): Markup[] {
  return withRoot(source, (root) =>
    root.find('*').map((child) => new Markup(child.canonicalizeToString(EXCLUSIVE))),
  );
}

function withRoot<T>(source: string, use: (root: XmlElement) => T): T {
  let document: XmlDocument | undefined;
  try {
    const text = source.replace(/^[\uFEFF \t\r\n]+/, '');
    document = XmlDocument.fromString(text, { option: OPTIONS });
    return use(document.root);
  } catch (error) {
    if (!(error instanceof XmlParseError)) throw error;
    const [first] = error.details;
    throw new Refusal(
      'xml_malformed',
      `line ${first?.line ?? 1}: ${first?.message.trim() ?? 'not XML'}`,
    );
  } finally {
    document?.dispose();
  }
}

function copy(source: XmlElement, depth: number, limits: XmlLimits): Element {
  checkLimit('the depth', depth, limits.depth);
  const content: (Element | string)[] = [];
  for (let node = source.firstChild; node; node = node.next) {
    if (node instanceof XmlElement) content.push(copy(node, depth + 1, limits));
    else if (node instanceof XmlText) content.push(node.content);
    // Canonicalizers disagree on these, so one could hide part of a signed value.
    else if (!('next' in node)) throw new Refusal('xml_malformed', 'a processing instruction');
  }
  return new Element(nameOf(source.namespaceUri, source.name), attributesOf(source), content);
}

function attributesOf(source: XmlElement): Map<string, string> {
  const { attrs } = source;
  const count = attrs.length + Object.keys(source.nsDeclarations).length;
  checkLimit('the number of attributes of an element', count, MAX_ATTRIBUTES_PER_ELEMENT);
  const attributes = new Map<string, string>();
  for (const { namespaceUri, name, value } of attrs) {
    const key = namespaceUri ? nameOf(namespaceUri, name) : name;
    attributes.set(key, key === 'xsi:type' ? resolveName(source, value) : value);
  }
  return attributes;
}

function resolveName(scope: XmlElement, qualifiedName: string): string {
  const [localName = '', prefix = ''] = qualifiedName.trim().split(':').reverse();
  return nameOf(scope.namespaceForPrefix(prefix) ?? '', localName);
}
