import { AsyncLocalStorage } from 'node:async_hooks';
import Module from 'node:module';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { parse } from 'yaml';
import { readAdminFile } from '../../../src/admin/access/admin-file.ts';
import { failedTests } from '../../../src/cli/check/run-tests.ts';
import { loadRealm } from '../../../src/realms/load-realms.ts';
import { realmsFolderAt } from '../../../src/server/read-realms.ts';
import { scratchFolder, writeFiles } from '../../support/scratch.ts';
import { blocksIn, PAGES, read } from './pages.ts';
import { filesFor, variablesFor } from './stand-ins.ts';

const isYaml = ({ language, text }) =>
  language ? /^ya?ml$/.test(language) : /^ *(- )?\w+:\s/m.test(text);

const examples = PAGES.flatMap(blocksIn).filter(isYaml);

/** The failures of an example's own tests. Throws the faults of one that does not load. */
async function check(text) {
  const folder = scratchFolder();
  const source = {
    ...realmsFolderAt(folder, 'http://localhost:8080'),
    environment: variablesFor(text),
  };
  const data = parse(text, { merge: true });
  if (data.admins) {
    writeFiles(folder, { 'admin.yaml': text });
    expect(await readAdminFile(source, { isOnLoopback: false })).toHaveLength(data.admins.length);
    return [];
  }
  // A list is a file of users. All else is a realm, which may leave out its version and no more.
  const files = Array.isArray(data)
    ? { 'realm.yaml': 'version: 1\nusers: users.yaml', 'users.yaml': text }
    : { 'realm.yaml': 'version' in data ? text : `${text}version: 1\n` };
  writeFiles(join(folder, 'acme'), { ...filesFor(data), ...files });
  return failedTests(await loadRealm(source, 'acme'));
}

const checking = new AsyncLocalStorage();
let outbound;

beforeEach(() => {
  outbound = vi.fn(() => {
    throw new Error('an example may contact no address');
  });
  vi.spyOn(globalThis, 'fetch').mockImplementation(outbound);
  // A client that an earlier file has closed may still have a last attempt to connect pending.
  const connect = Reflect.get(Socket.prototype, 'connect');
  vi.spyOn(Socket.prototype, 'connect').mockImplementation(function (...args) {
    return checking.getStore() ? outbound(...args) : connect.apply(this, args);
  });
  // The loader asks only whether this optional package is built, which it seldom is.
  const require = Reflect.get(Module.prototype, 'require');
  vi.spyOn(Module.prototype, 'require').mockImplementation(function (name) {
    return name === 'kerberos' ? {} : require.call(this, name);
  });
});

afterEach(() => vi.restoreAllMocks());

it.each(examples.map(({ page, line, text }) => [`${page}:${line}`, text]))(
  'the example at %s loads and passes its own tests, with no request',
  async (_place, text) => {
    expect(await checking.run(true, check, text)).toEqual([]);
    expect(outbound).not.toHaveBeenCalled();
  },
);

it('misses no block that is marked as YAML', () => {
  const marked = PAGES.flatMap((page) => read(page).match(/[`~]{3} *ya?ml/gi) ?? []);
  expect(marked.length).toBeGreaterThan(30);
  expect(examples.filter(({ language }) => language)).toHaveLength(marked.length);
});

it.each([
  ['a realm', 'sessions: { idel: 1h }\n', 'idel'],
  ['a file of users', '- { username: "a:b" }\n', 'may not hold a colon'],
  ['a file of admins', 'version: 1\nadmins: [{ role: editor }]\n', 'is missing'],
  ['a block of no known kind', 'services: {}\n', 'services'],
])('notices a mistake in %s', async (_kind, text, fault) => {
  await expect(check(text)).rejects.toThrow(fault);
});

it('notices an example whose own test fails', async () => {
  const text = `
users: [{ username: bob }]
applications: [{ id: orders, protocol: wstrust, entityId: urn:orders }]
tests: [{ application: orders, user: bob, expect: { subject: alice } }]
`;
  expect(await check(text)).toMatchObject([{ message: expect.stringContaining('"bob"') }]);
});
