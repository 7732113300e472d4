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

describe('comments in a list', () => {
  it.each([
    [
      'go with a removed item, from above it, beside it and within it',
      'l:\n  # on a\n  - id: a # a\n    # x: 1\n\n  # on b\n  - id: b\n# end\n',
      [{ id: 'b' }],
      'l:\n  # on b\n  - id: b\n# end\n',
    ],
    [
      'stay where an empty line sets them apart',
      'l:\n  - a\n\n  # Partners\n\n  - b # b\n  - c\n',
      ['a', 'c'],
      'l:\n  - a\n\n  # Partners\n\n  - c\n',
    ],
    [
      'stay with an item that moves and changes',
      'l:\n- id: a # a\n- id: b # b\n  x: 1 # x\n',
      [{ id: 'b', x: '2' }, { id: 'a' }],
      'l:\n- id: b # b\n  x: 2 # x\n- id: a # a\n',
    ],
    [
      'do not pass to another item in its place',
      'l:\n- id: a # a\n  x: 1\n',
      [{ id: 'b' }],
      'l:\n- id: b\n',
    ],
    ['stay beside a value that is corrected', 'l:\n- a # why\n', ['b'], 'l:\n- b # why\n'],
    ['go with the only item', 'l:\n  # on a\n  - a # a\nm: 1\n', [], 'l: []\nm: 1\n'],
    [
      'move within brackets',
      'l: [ # all\n  a, # a\n  # on b\n  b,\n]\n',
      ['b', 'c', 'a'],
      'l: [ # all\n  # on b\n  b,\n  c,\n  a, # a\n]\n',
    ],
  ])('%s', async (_name, before, l, after) => {
    expect(await patched(before, (data) => ({ ...data, l }))).toBe(after);
  });

  it('that start the file stay when its first item goes', async () => {
    expect(await patched('# Users\n- a\n- b\n', () => ['b'])).toBe('# Users\n- b\n');
  });

  const SHAPES = {
    word: (id) => [id, [id]],
    quoted: (id) => [id, [`"${id}"`]],
    braces: (id) => [{ id, to: ['x'] }, [`{ id: ${id}, to: [x] }`]],
    group: (id) => [{ id, to: ['x'] }, [`id: ${id}`, 'to:', '- x', `# in ${id}`]],
    folded: (id) => [{ id, allow: 'x y\n' }, [`id: ${id}`, 'allow: >', '  x', '  y']],
    kept: (id) => [{ id, text: 'x\n\n' }, [`id: ${id}`, 'text: |+', '  x', '']],
    nested: (id) => [
      [id, 'x'],
      [`- ${id}`, '- x'],
    ],
  };

  /** A list in the given style, in which each comment names its item. */
  function written(items, { style, indent, isSpaced }) {
    const pad = ' '.repeat(style === 'dashes' ? indent : indent + 1);
    const blocks = items.map(({ id, lines: [first, ...rest], above, beside, shape }, at) => {
      const comment = beside ? ` # at ${id}` : '';
      const isLast = at === items.length - 1;
      const own =
        style === 'dashes'
          ? [`- ${first}${comment}`, ...rest.map((line) => line && `  ${line}`)]
          : [`${first}${isLast && style === 'tight' ? '' : ','}${comment}`];
      const all = [...(above ? [`# on ${id}`] : []), ...own].map((line) => line && pad + line);
      return [...all, ...(isSpaced && shape !== 'kept' ? [''] : [])].join('\n');
    });
    if (style === 'dashes') return `list:\n${blocks.join('\n')}\nlast: a\n`;
    if (style === 'line')
      return `list: [${items.map(({ lines }) => lines[0]).join(', ')}]\nlast: a`;
    return `list: [\n${blocks.join('\n')}\n${pad}]\nlast: a\n`;
  }

  it('stay with their items through any removal, addition and new order, in any style', async () => {
    const anyCase = fc
      .record({
        style: fc.constantFrom('dashes', 'dashes', 'line', 'tight', 'commas'),
        indent: fc.constantFrom(0, 2, 4),
        isSpaced: fc.boolean(),
      })
      .chain((look) => {
        const shapes = Object.keys(SHAPES).slice(0, look.style === 'dashes' ? undefined : 3);
        const hasComment = look.style === 'line' ? fc.constant(false) : fc.boolean();
        const item = { shape: fc.constantFrom(...shapes), above: hasComment, beside: hasComment };
        return fc.tuple(
          fc.constant(look),
          fc.array(fc.record(item), { minLength: 1, maxLength: 5 }),
          fc.shuffledSubarray([0, 1, 2, 3, 4, 5, 6]),
        );
      });
    await fc.assert(
      fc.asyncProperty(anyCase, async ([look, drawn, order]) => {
        const items = drawn.map((one, at) => {
          const [value, lines] = SHAPES[one.shape](`i${at}`);
          return { ...one, id: `i${at}`, value, lines };
        });
        const next = order.map((at) => items[at]?.value ?? { id: `new${at}` });
        const after = await patched(written(items, look), (data) => ({ ...data, list: next }));
        expect(parse(after, { schema: 'failsafe' })).toEqual({ list: next, last: 'a' });
        for (const [at, { id, above, beside, shape }] of items.entries()) {
          if (!order.includes(at)) expect(after).not.toContain(id);
          else if (above) expect(after).toMatch(new RegExp(`# on ${id}\n[^#\n]*${id}`));
          if (order.includes(at) && beside && shape !== 'kept')
            expect(after).toMatch(new RegExp(`${id}.* # at ${id}\n`));
        }
      }),
      { seed: 16, numRuns: 1000 },
    );
  });
});
