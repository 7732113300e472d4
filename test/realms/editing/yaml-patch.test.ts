import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { WrittenFile } from '../../../src/realms/editing/written-file.ts';

async function patched(text, change) {
  const file = await WrittenFile.of('realm.yaml', Buffer.from(text));
  return (await file.holding(change(structuredClone(file.data)))).toString();
}

const layout = fc.record({
  indent: fc.constantFrom(2, 4),
  indentSeq: fc.boolean(),
  collectionStyle: fc.constantFrom('any', 'flow'),
});

describe('changing YAML in place', () => {
  it.each([
    ['a value, and not its comment', 'a:   1   # one\n', { a: '2' }, 'a:   2   # one\n'],
    ['the key after a dash', '- a: 1\n  b: 2 # two\n', [{ b: '2' }], '- b: 2 # two\n'],
    ['a middle item', '- a # 1\n- b # 2\n- c # 3\n', ['a', 'c'], '- a # 1\n- c # 3\n'],
    ['the first item', 'a:\n  - x\n  - y # why\n', { a: ['y'] }, 'a:\n  - y # why\n'],
    ['a new first item', 'a:\n- y # why\n', { a: ['x', 'y'] }, 'a:\n- x\n- y # why\n'],
    ['the last item of all', 'a:\n  - x\n# end\n', { a: [] }, 'a: []\n# end\n'],
    [
      'an empty list',
      'a: [] # none\nb: 1',
      { a: [{ x: 'y' }], b: '1' },
      'a: # none\n  - x: y\nb: 1',
    ],
    ['a text block', 'a: |\n  x\n\nb: 1\n', { a: 'y', b: '1' }, 'a: y\n\nb: 1\n'],
    ['a file with no last line end', 'a: 1', { a: '1', b: 'null' }, "a: 1\nb: 'null'"],
    [
      'a merged value, by overriding it',
      '- &a { x: 1, y: 1 }\n- <<: *a\n',
      [
        { x: '1', y: '1' },
        { x: '1', y: '2' },
      ],
      '- &a { x: 1, y: 1 }\n- <<: *a\n  y: 2\n',
    ],
  ])('changes %s', async (_name, before, data, after) => {
    expect(await patched(before, () => data)).toBe(after);
  });

  it('reads back any one edit of any list, in any layout', async () => {
    const word = fc.constantFrom('a', 'b', 'c d', '007');
    const item = fc.oneof(word, fc.record({ id: word, urls: fc.array(word, { maxLength: 2 }) }));
    const edit = fc.tuple(fc.nat(3), fc.nat(2), fc.array(item, { maxLength: 2 }));
    const plain = (value) => JSON.parse(JSON.stringify(value));
    await fc.assert(
      fc.asyncProperty(
        fc.array(item, { maxLength: 4 }),
        edit,
        layout,
        async (list, splice, options) => {
          const [at, removed, added] = splice;
          const next = plain({ list: list.toSpliced(at, removed, ...added), last: 'a' });
          const before = stringify(plain({ list, last: 'a' }), options);
          const after = await patched(before, () => next);
          expect(parse(after, { schema: 'failsafe' })).toEqual(next);
        },
      ),
      { seed: 12, numRuns: 1000 },
    );
  });

  it('turns any data into any other, in any layout', async () => {
    const text = fc.oneof(
      fc.constantFrom(
        'a',
        'b',
        '007',
        'null',
        '~',
        '',
        'a: b',
        'a #b',
        '- a',
        '*a',
        'a,b',
        'a\nb\n',
        "'",
      ),
      fc.string({ unit: 'grapheme', maxLength: 4 }),
    );
    const { group } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        text,
        fc.array(tie('value'), { maxLength: 3 }),
        tie('group'),
      ),
      group: fc.dictionary(fc.constantFrom('a', 'b', 'c', 'x y'), tie('value'), {
        noNullPrototype: true,
      }),
    }));
    await fc.assert(
      fc.asyncProperty(group, group, layout, async (old, next, options) => {
        const before = stringify(
          { version: '1', ...old },
          { ...options, aliasDuplicateObjects: false },
        );
        const after = await patched(`# top\n${before}# end\n`, () => ({ version: '1', ...next }));
        expect(parse(after, { schema: 'failsafe' })).toEqual({ version: '1', ...next });
        expect(after).toMatch(/^# top\n[^]*# end\n$/);
      }),
      { seed: 6, numRuns: 300 },
    );
  });
});
