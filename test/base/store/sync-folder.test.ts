import { fstatSync, readdirSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { DataFolder } from '../../../src/base/store/data-folder.ts';
import { writeStarterRealm } from '../../../src/cli/init/starter-realm.ts';
import { scratchFolder } from '../../support/scratch.ts';

const acme = { id: 'acme' };

it.each([
  ['written', (data) => data.write(acme, 'new', 'a'), 'acme/new'],
  ['created', (data) => data.create(acme, 'new', 'a'), 'acme/new'],
  ['replaced', (data) => data.update(acme, 'old', () => 'a'), 'acme/old'],
  ['put in a new folder', (data) => data.write({ id: 'other' }, 'new', 'a'), 'other'],
  ['made by init', (_data, root) => writeStarterRealm(root, 'other'), 'other/realm.yaml'],
])('syncs the folder once a file is %s', async (_name, act, name) => {
  const root = scratchFolder({ 'acme/old': '' });
  const folder = join(root, name, '..');
  const handle = await open(root);
  await handle.close();
  const synced = [];
  const sync = vi.spyOn(Object.getPrototypeOf(handle), 'sync');
  onTestFinished(() => sync.mockRestore());
  sync.mockImplementation(async function () {
    if (fstatSync(this.fd).ino !== statSync(folder).ino) return;
    synced.push(...readdirSync(folder).map((entry) => relative(root, join(folder, entry))));
  });
  await act(new DataFolder(root), root);
  expect(synced).toContain(name);
});
