import { expect, it } from 'vitest';
import { parseXml } from '../../../src/base/xml/parse.ts';

it.each([33, 320, 5000])('names the depth as the cause, for XML that is %i deep', (depth) => {
  expect(() => parseXml('<a>'.repeat(depth) + '</a>'.repeat(depth))).toThrow(
    expect.objectContaining({
      code: 'xml_too_complex',
      detail: 'the depth is above the limit of 32',
    }),
  );
});
