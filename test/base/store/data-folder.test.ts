import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { realmsFolder, startBroker } from '../../support/broker.ts';
import { runCommand } from '../../support/commands.ts';

it('keeps a new data folder, and a copy of it, out of Git', async () => {
  const cwd = realmsFolder({ acme: {} });
  const git = (...args) => execFileSync('git', args, { cwd, encoding: 'utf8' });
  git('init', '--quiet');
  await startBroker({ folder: cwd });
  await runCommand(['keys', 'rotate', 'acme'], { cwd });
  expect((await runCommand(['data', 'copy', 'data', 'backup'], { cwd })).status).toBe(0);
  expect(git('status', '--porcelain')).toBe('?? realms/\n');
});

it('adds no .gitignore to a data folder that exists', async () => {
  const folder = realmsFolder({ acme: {} });
  mkdirSync(join(folder, 'data'));
  await startBroker({ folder });
  const isThere = (name) => existsSync(join(folder, 'data', name));
  expect([isThere('acme'), isThere('.gitignore')]).toEqual([true, false]);
});
