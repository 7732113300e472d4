import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { stringify } from 'yaml';
import { loadRealm } from '../../src/realms/load-realms.ts';
import { doJob } from '../../src/realms/yaml/jobs.ts';
import { YamlSource } from '../../src/realms/yaml/yaml-source.ts';
import { realmsFolderAt } from '../../src/server/read-realms.ts';
import { realmsFolder } from '../support/broker.ts';
import { newKeyPair } from '../support/key-pairs.ts';
import { faultsOf, load } from '../support/load-realm.ts';

const many = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const user = (n) => ({ username: `user${n}`, claims: { note: 'x'.repeat(200) } });
const USERS = many(100, user);
const LONG = stringify({ version: 1, users: USERS });

/** Items that could mislead a reader who goes by lines. */
const ITEMS = [
  '- plain',
  '- a: 1 # comment\n  b: [007, null]',
  '- |+\n  - no item\n  # no comment\n',
  '- text: "one\n    - two"',
  '- plain\n  - and more',
  '-\n  - nested\n# at the margin\n  - list',
  '- &shared { a: 1 }',
  '- <<: *top\n  b: 2',
  '- [a,\n  b]\n\n# about the next',
  '-',
];

describe('a long file, which is parsed item by item', () => {
  const indented = (text, by) => text.replace(/^(?=[- ])/gm, ' '.repeat(by));
  const padding = many(5, (n) => `- ${n}${'x'.repeat(3500)}`);
  const file = fc
    .tuple(fc.array(fc.constantFrom(...ITEMS), { maxLength: 12 }), fc.nat(12), fc.nat(3))
    .map(([items, at, by]) => {
      const list = indented(items.toSpliced(at, 0, ...padding).join('\n'), by);
      return `top: &top { a: 1 }\nnote: |\n  - a\n  - b\n  - c\nlist: # all\n${list}\nother:\n- a\n- b\n- c\n`;
    });

  it('gives the data, the lines and the edits that the whole file gives', async () => {
    const edit = fc.tuple(fc.nat(17), fc.nat(2), fc.subarray(['new', { id: 'new' }]));
    await fc.assert(
      fc.asyncProperty(file, edit, async (text, [at, removed, added]) => {
        const source = await YamlSource.read('long.yaml', text);
        expect(source.data).toEqual(doJob('parse', text).data);
        const paths = [['list', at, 'b'], ['other', 1], ['note']];
        expect(await source.linesOf(paths)).toEqual(doJob('lines', text, paths));
        const next = {
          ...Object(source.data),
          list: source.data.list.toSpliced(at, removed, ...added),
        };
        const [own, whole] = [await source.patched(next), doJob('patch', text, next)];
        expect(doJob('parse', own).data).toEqual(doJob('parse', whole).data);
      }),
      { seed: 14, numRuns: 60 },
    );
  });

  it('changes no other character in an edit', async () => {
    const source = await YamlSource.read('long.yaml', LONG);
    const users = source.data.users.with(50, { ...user(50), username: 'other' });
    expect(await source.patched({ ...Object(source.data), users })).toBe(
      LONG.replace('user50', 'other'),
    );
  });

  it.each([
    ['its syntax', '  - username: [user50', 'close any ['],
    ['a setting', '  - username: a:b', 'users[50].username may not hold a colon'],
    ['a variable', '  - username: ${CROSSREALM_UNSET}', 'is not set'],
  ])('names the line of a fault in %s', async (kind, line, remedy) => {
    const [fault] = await faultsOf({ acme: LONG.replace('  - username: user50', line) });
    expect(fault).toContain(remedy);
    expect(fault).toContain(`realm.yaml:${kind === 'its syntax' ? 154 : 153}:`);
  });

  it('lets other work run while it is loaded', async () => {
    let [turns, isLoading] = [0, true];
    const count = () => isLoading && setImmediate(() => count(++turns));
    // By this clock, every step uses its slice up.
    const now = performance.now.bind(performance);
    let ahead = 0;
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + (ahead += 3));
    count();
    await load({ acme: LONG }).finally(() => {
      isLoading = false;
      clock.mockRestore();
    });
    expect(turns).toBeGreaterThan(USERS.length);
  });

  it('is parsed and checked again only where it changed, or names a file', async () => {
    const [first, second] = [newKeyPair(), newKeyPair()];
    const users = [...USERS, { username: 'service', certificates: ['own.pem'] }, user(100)];
    const folder = join(
      realmsFolder({ a: { users } }, { 'a/own.pem': first.certificate }),
      'realms',
    );
    const realms = realmsFolderAt(folder, 'http://localhost');
    const before = await loadRealm(realms, 'a');
    writeFileSync(join(folder, 'a/realm.yaml'), stringify({ version: 1, users: users.slice(1) }));
    writeFileSync(join(folder, 'a/own.pem'), second.certificate);
    const after = await loadRealm(realms, 'a');
    expect(after.users.has('user0')).toBe(false);
    expect(after.users.get('user50').claims).toBe(before.users.get('user50').claims);
    expect(String(after.users.get('service').certificates[0]).trim()).toBe(
      second.certificate.trim(),
    );
  });

  it('is read on a thread if it has no items on lines of their own', async () => {
    const [realm] = await load({ acme: JSON.stringify({ version: 1, users: USERS }) });
    expect(realm.users.size).toBe(100);
  });
});

describe('a realm file is refused', () => {
  const doubling = many(12, (n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`).join('\n');

  it.each([
    ['nested 40 deep', `name: ${'['.repeat(40)}${']'.repeat(40)}`, 'nested more than 32 deep'],
    ['nested 5,000 deep', `name: ${'['.repeat(5000)}${']'.repeat(5000)}`, 'more than 32 deep'],
    ['with an alias inside its anchor', 'name: &a [*a]', 'nested more than 32 deep'],
    ['with aliases for millions', `a0: &a0 [${'a,'.repeat(2000)}]\n${doubling}`, 'too many values'],
    ['if it names a device', 'users: /dev/null', 'a device or a pipe'],
  ])('%s', async (_name, text, cause) => {
    expect(await faultsOf({ acme: `version: 1\n${text}` })).toEqual([
      expect.stringContaining(cause),
    ]);
  });

  it('if it is larger than 32 MiB', async () => {
    const folder = join(realmsFolder({ a: {} }), 'realms');
    truncateSync(join(folder, 'a/realm.yaml'), 2 ** 25 + 1);
    await expect(loadRealm(realmsFolderAt(folder, 'http://localhost'), 'a')).rejects.toThrow(
      'larger than 32 MiB',
    );
  });

  it('with its first hundred faults', async () => {
    expect(await faultsOf({ acme: { users: many(300, () => ({})) } })).toHaveLength(100);
  });
});
