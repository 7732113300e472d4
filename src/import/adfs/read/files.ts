import { readFileSync, statSync } from 'node:fs';
import { unzipSync } from 'fflate';
import { explain } from '../../../base/errors/refusal.js';
import { decodeText } from '../../../base/text/decode.js';
import { METADATA_LIMITS } from '../../../base/xml/limits.js';
import { parseXml } from '../../../base/xml/parse.js';
import { isClixml, readClixml } from './clixml.js';

/** Of a file, and of all that is taken from a zip. */
const MAX_BYTES = 128 * 2 ** 20;
const MAX_ZIP_ENTRIES = 20_000;
const XML_LIMITS = { ...METADATA_LIMITS, bytes: MAX_BYTES, depth: 64, elements: 2_000_000 };

/** What a file, or an entry of a zip, holds. */
export interface Content {
  readonly file: string;
  readonly value: unknown;
}

/** A fault that names its file. */
export class BadExport extends Error {
  constructor(file: string, reason: string) {
    super(`${file} cannot be imported: ${reason}`);
  }
}

export function readExport(file: string): Content[] {
  const entries = inFile(file, (): [string, Uint8Array][] => {
    const found = statSync(file);
    if (!found.isFile()) throw new Error('it is not a file; name the files of the export');
    if (found.size > MAX_BYTES) throw tooLarge();
    const bytes = readFileSync(file);
    if (bytes.toString('latin1', 0, 2) !== 'PK') return [[file, bytes]];
    return Object.entries(unzip(bytes)).map(([name, entry]) => [`${file}/${name}`, entry]);
  });
  return entries.map(([name, bytes]) => ({ file: name, value: inFile(name, () => parse(bytes)) }));
}

function inFile<T>(file: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new BadExport(file, explain(error));
  }
}

const tooLarge = (): RangeError =>
  new RangeError(
    `it holds more than ${MAX_BYTES / 2 ** 20} MiB or ${MAX_ZIP_ENTRIES} files; export it in parts`,
  );

/** In memory. The library gives no entry more room than the size that it declares. */
function unzip(bytes: Buffer): Record<string, Uint8Array> {
  let [total, entries] = [0, 0];
  try {
    return unzipSync(bytes, {
      filter({ name, size, originalSize }) {
        const isWanted = /\.(xml|clixml|json)$/i.test(name) && !name.startsWith('__MACOSX');
        if (isWanted) total += Math.max(size, originalSize);
        if (++entries > MAX_ZIP_ENTRIES || total > MAX_BYTES) throw tooLarge();
        return isWanted;
      },
    });
  } catch {
    if (entries > MAX_ZIP_ENTRIES || total > MAX_BYTES) throw tooLarge();
    throw new Error('the zip is damaged or encrypted; unpack it, and name its files');
  }
}

/** The parsers' own messages are not passed on: they quote the file, which may hold a key. */
function parse(bytes: Uint8Array): unknown {
  const text = decodeText(bytes).trim();
  // A command that finds no object leaves an empty file.
  if (!text) return [];
  if (/^[[{"]/.test(text)) return parseJson(text);
  if (!text.startsWith('<'))
    throw new Error('it is not JSON, CLIXML or a zip; export with Export-Clixml -Depth 5');
  try {
    const { root } = parseXml(text, XML_LIMITS);
    return isClixml(root) ? readClixml(root) : {};
  } catch {
    throw new Error('its XML is damaged, is too large or has a DOCTYPE; export it again');
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const [, position] = /in JSON at position (\d+)/.exec(explain(error)) ?? [];
    const line = position && ` in line ${text.slice(0, Number(position)).split('\n').length}`;
    throw new Error(`its JSON is damaged${line ?? ''}; export it again`);
  }
}
