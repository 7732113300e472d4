import { describe, expect, it } from 'vitest';
import { METADATA_LIMITS } from '../../src/xml/limits.js';
import { parseXml } from '../../src/xml/parse.js';

describe('U+FEFF', () => {
  it.each([
    ['text', '<a>\uFEFFx</a>'],
    ['text, as a reference', '<a>&#xFEFF;x</a>'],
    ['text after a comment', '<a>x<!---->&#65279;x</a>'],
    ['a CDATA section', '<a><![CDATA[\uFEFFx]]></a>'],
    ["an attribute's value", '<a b="\uFEFFx"/>'],
    ["an element's name", '<\uFEFFa/>'],
    ['a name after its prefix', '<p:\uFEFFa xmlns:p="urn:p"/>'],
    ["the first attribute's name", '<a \uFEFFb="x"/>'],
    ["a later attribute's name", '<a b="x"\n\uFEFFc="x"/>'],
  ])('is refused at the start of %s, in messages and in metadata', (_place, xml) => {
    const refusal = expect.objectContaining({ code: 'xml_malformed' });
    expect(() => parseXml(xml)).toThrow(refusal);
    expect(() => parseXml(xml, METADATA_LIMITS)).toThrow(refusal);
  });

  it('is a byte-order mark before the document, and is kept inside a value', () => {
    expect(parseXml('\uFEFF<a>x \uFEFFy</a>').root.text).toBe('x \uFEFFy');
  });
});
