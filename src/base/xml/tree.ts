import {
  ParseOption,
  XmlC14NMode,
  XmlDocument,
  XmlElement,
  XmlError,
  type XmlOutputBufferHandler,
  XmlParseError,
} from 'libxml2-wasm';
import { Refusal } from '../errors/refusal.js';
import { lazy } from '../text/lazy.js';
import type { Canonicalization } from './algorithms.js';
import type { Place } from './element.js';
import { MESSAGE_LIMITS } from './limits.js';

// Work on libxml2's own tree, which lives outside the JavaScript heap and never leaves `withRoot`.

const OPTIONS =
  ParseOption.XML_PARSE_NONET |
  ParseOption.XML_PARSE_NO_XXE |
  ParseOption.XML_PARSE_NOCDATA |
  ParseOption.XML_PARSE_IGNORE_ENC;

/** Whatever libxml2 objects to, in parsing or in `use`, is a refusal. */
export function withRoot<T>(source: string, use: (root: XmlElement) => T): T {
  let document: XmlDocument | undefined;
  try {
    const text = source.replace(/^[\uFEFF \t\r\n]+/, '');
    document = XmlDocument.fromBuffer(Buffer.from(text), { option: OPTIONS });
    return use(document.root);
  } catch (error) {
    throw error instanceof XmlError ? refusalFor(objectionIn(error)) : error;
  } finally {
    document?.dispose();
  }
}

/** libxml2 gives up at a depth of its own, before a tree is there to hold against our limit. */
function refusalFor(objection: string): Refusal {
  return /^line \d+: Excessive depth/.test(objection)
    ? new Refusal('xml_too_complex', `the depth is above the limit of ${MESSAGE_LIMITS.depth}`)
    : new Refusal('xml_malformed', objection);
}

function objectionIn(error: XmlError): string {
  const [first] = error instanceof XmlParseError ? error.details : [];
  return first ? `line ${first.line}: ${first.message.trim()}` : error.message;
}

export function childElements(parent: XmlElement): XmlElement[] {
  const children: XmlElement[] = [];
  for (let node = parent.firstChild; node; node = node.next)
    if (node instanceof XmlElement) children.push(node);
  return children;
}

export function elementAt(root: XmlElement, place: Place): XmlElement {
  return place.reduce(childAt, root);
}

function childAt(parent: XmlElement, index: number): XmlElement {
  let passed = 0;
  for (let node = parent.firstChild; node; node = node.next)
    if (node instanceof XmlElement && passed++ === index) return node;
  throw new Error(`${parent.name} has no child ${index}`);
}

/**
 * Removes each element that is not at, around or inside one of these places. libxml2 visits a whole
 * document to canonicalize a part, and the rest must neither add to the cost nor spoil the result.
 */
export function keepOnly(parent: XmlElement, places: readonly Place[]): void {
  if (places.some((place) => place.length === 0)) return;
  for (const [index, child] of childElements(parent).entries()) {
    const below = places.filter(([first]) => first === index).map((place) => place.slice(1));
    if (below.length > 0) keepOnly(child, below);
    else child.remove();
  }
}

/** The canonical form of a whole document, or of one element where it stands. */
export function canonical(
  node: XmlDocument | XmlElement,
  { isExclusive, withComments, prefixes }: Canonicalization,
  maxBytes = Infinity,
): string {
  const options = {
    mode: isExclusive ? XmlC14NMode.XML_C14N_EXCLUSIVE_1_0 : XmlC14NMode.XML_C14N_1_0,
    withComments,
    inclusiveNamespacePrefixes: [...prefixes],
  };
  return collect(maxBytes, (output) => {
    if (node instanceof XmlDocument) node.canonicalize(output, options);
    // A node set costs a call into JavaScript for each node.
    else if (isAllThereIs(node)) node.doc.canonicalize(output, options);
    else node.doc.canonicalize(output, { ...options, nodeSet: new Set([node]) });
  });
}

function isAllThereIs(element: XmlElement): boolean {
  return !element.parent && !element.prev && !element.next;
}

/**
 * An element as a document of its own. It gains the declarations that were in scope, but for an
 * unused prefix with a relative name: that would keep libxml2 from canonicalizing it.
 */
export function standalone(element: XmlElement): string {
  const write = (): string =>
    collect(Infinity, (output) => element.save(output, { format: false }));
  const written = lazy(write);
  const own = element.nsDeclarations;
  for (const [prefix, uri] of Object.entries(element.namespaces)) {
    if (Object.hasOwn(own, prefix)) continue;
    const isIdle = prefix !== '' && !uri.includes(':') && !written().includes(`${prefix}:`);
    if (!isIdle) element.addNsDeclaration(uri, prefix || undefined);
  }
  return write();
}

/** libxml2-wasm's own collector decodes piece by piece, and drops a U+FEFF that starts a piece. */
function collect(maxBytes: number, produce: (output: XmlOutputBufferHandler) => void): string {
  const pieces: Buffer[] = [];
  let size = 0;
  const write = (bytes: Uint8Array): number => {
    size += bytes.length;
    if (size <= maxBytes) pieces.push(Buffer.from(bytes));
    return bytes.length;
  };
  produce({ write, close: () => true });
  if (size > maxBytes)
    throw new Refusal('message_too_large', `the canonical form is larger than ${maxBytes} bytes`);
  return Buffer.concat(pieces).toString();
}
