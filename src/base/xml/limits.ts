import { Refusal } from '../errors/refusal.js';
import { paced } from '../time/slow-lane.js';

export interface XmlLimits {
  readonly bytes: number;
  readonly depth: number;
  readonly elements: number;
  readonly attributes: number;
  readonly comments: number;
  /** Values that start with U+FEFF. */
  readonly markedValues: number;
}

export const MESSAGE_LIMITS: XmlLimits = {
  bytes: 768 * 1024,
  depth: 32,
  elements: 6000,
  attributes: 20_000,
  comments: 100,
  markedValues: 0,
};

/** A federation's aggregate lists thousands of entities, and comes from an address the admin chose. */
export const METADATA_LIMITS: XmlLimits = {
  bytes: 32 * 1024 * 1024,
  depth: 32,
  elements: 500_000,
  attributes: 2_000_000,
  comments: 50_000,
  // A member's name may have been pasted with its byte-order mark.
  markedValues: 10_000,
};

/** Signed bytes outgrow their source: the exclusive form declares a prefix at each element that uses it. */
export function onceCanonical(limits: XmlLimits): XmlLimits {
  return { ...limits, bytes: 2 * limits.bytes };
}

export const MAX_ATTRIBUTES_PER_ELEMENT = 64;
/** A namespace is declared once, and then copied for each element that uses it. */
export const MAX_NAMESPACE_LENGTH = 256;
/** libxml2 finds a prefix by comparing it, letter by letter, with each one in scope. */
export const MAX_NAMESPACES_IN_SCOPE = 64;
export const MAX_PREFIX_LENGTH = 32;

/** Comments, CDATA sections and processing instructions cost as much as elements do. */
const TAG = /<[^/]/g;
const COMMENT = /<!--/g;
const ATTRIBUTE = /=[ \t\r\n]*["']/g;

const EVERYDAY = { characters: 32 * 1024, nodes: 300 };

/** Whether a message is small enough to be worked on at once, without a turn in a slow lane. */
export function isEveryday(source: string): boolean {
  if (source.length > EVERYDAY.characters) return false;
  const { nodes } = EVERYDAY;
  return count(source, TAG, nodes) + count(source, ATTRIBUTE, nodes) <= nodes;
}

/** Does work on a message: at once if it is of everyday size, and else in its turn. */
export async function inTurn<T>(source: string, work: () => T | Promise<T>): Promise<T> {
  return isEveryday(source) ? work() : paced(work);
}

export function checkLimit(what: string, count: number, limit: number): void {
  if (count > limit) throw new Refusal('xml_too_complex', `${what} is above the limit of ${limit}`);
}

// libxml2-wasm takes U+FEFF at the start of a value or a name for a byte-order mark and drops it,
// so two that differ would be read as one. Where such a value is let in, `parseXml` keeps its mark.
const BEFORE_MARK = /[>"'[](?=\uFEFF|&#0*65279;|&#x0*feff;)/gi;
const MARKED_NAME = /[<:]\uFEFF|["'][ \t\r\n]+\uFEFF|<[^ \t\r\n<>]+[ \t\r\n]+\uFEFF/;

/** Puts `shield` before each U+FEFF that may start a value, so that it is no longer the first. */
export function shieldMarks(source: string, shield: string): string {
  return source.replace(BEFORE_MARK, (before) => before + shield);
}

/** What can be refused without parsing. A DOCTYPE never reaches any parser. */
export function checkSource(source: string, limits: XmlLimits): void {
  if (Buffer.byteLength(source) > limits.bytes) {
    throw new Refusal('message_too_large', `the XML is larger than ${limits.bytes} bytes`);
  }
  if (/<!DOCTYPE/i.test(source)) throw new Refusal('xml_doctype', 'DOCTYPE is never accepted');
  const marks = count(source, BEFORE_MARK, limits.markedValues);
  if (marks > limits.markedValues || MARKED_NAME.test(source))
    throw new Refusal('xml_malformed', 'a value or a name starts with U+FEFF');
  // libxml2-wasm lists declarations in a plain object, where this one would escape every limit.
  if (/xmlns:__proto__\s*=/.test(source))
    throw new Refusal('xml_malformed', 'the prefix __proto__');
  checkCount('the number of elements', source, TAG, limits.elements);
  checkCount('the number of comments', source, COMMENT, limits.comments);
  checkCount('the number of attributes', source, ATTRIBUTE, limits.attributes);
}

function checkCount(what: string, source: string, pattern: RegExp, limit: number): void {
  // A match takes two characters or more, so most messages are too short to need counting.
  if (source.length > 2 * limit) checkLimit(what, count(source, pattern, limit), limit);
}

function count(source: string, pattern: RegExp, limit: number): number {
  let matches = 0;
  while (matches <= limit && pattern.test(source)) matches++;
  pattern.lastIndex = 0;
  return matches;
}
