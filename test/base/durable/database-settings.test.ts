import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parseDatabaseUrl } from '../../../src/base/durable/postgres/database-url.ts';
import { runCommand } from '../../support/commands.ts';
import { scratchFolder } from '../../support/scratch.ts';

it('loads no driver for a data folder', () => {
  const script = `
    const { openData } = await import('./dist/base/durable/open-data.js');
    await openData({ data: 'unused' }, {});
    const { cache } = (await import('node:module')).createRequire(import.meta.url);
    const hasDriver = () => Object.keys(cache).some((path) => path.includes('/node_modules/pg/'));
    const before = hasDriver();
    await import('pg');
    console.log(JSON.stringify([before, hasDriver()]));`;
  const printed = execFileSync(process.execPath, ['--input-type=module', '-e', script]);
  expect(JSON.parse(String(printed))).toEqual([false, true]);
});

describe("a database's URL", () => {
  it.each([
    ['postgres://db.example/sso', true],
    ['postgresql://db.example/sso?sslmode=require', true],
    ['postgres://db.example/sso?sslmode=disable', false],
    ['postgres://[::1]:6432/sso', false],
    ['postgres://%2Frun%2Fpostgresql/sso', false],
    ['postgres://localhost/sso?sslrootcert=ca.pem', true],
  ])('%s uses TLS: %s', (url, usesTls) => {
    expect(Boolean(parseDatabaseUrl(url).tls)).toBe(usesTls);
  });

  it.each([
    ['mysql://me:Hush@localhost/sso', 'must be like'],
    ['postgres://me:Hush@localhost', 'must be like'],
    ['postgres://localhost:12/Hush@localhost/sso', 'must be like'],
    ['postgres://me:Hush%@localhost/sso', 'begins no escape'],
    ['postgres://localhost/sso?password=Hush', 'only these options'],
    ['postgres://me:Hush@localhost/sso?sslmode=require&sslmode=disable', 'once each'],
    ['postgres://me:Hush@localhost/sso?sslmode=prefer', 'verify-full, require or disable'],
    ['postgres://me:Hush@localhost/sso?sslcert=a.pem', 'both of sslcert and sslkey'],
    ['postgres://me:Hush@localhost/sso?sslmode=disable&sslrootcert=a.pem', 'which it disables'],
  ])('%s is wrong usage, and is not quoted', async (url, reason) => {
    const { status, stderr } = await runCommand(['check', '--database', url], {
      cwd: scratchFolder(),
    });
    expect([status, stderr]).toEqual([2, expect.stringContaining(reason)]);
    expect(stderr).not.toContain('Hush');
  });

  it.each([
    [{ CROSSREALM_DATABASE_FILE: 'url', CROSSREALM_DATABASE: 'Hush' }, 'are both set'],
    [{ CROSSREALM_DATABASE_FILE: 'Hush' }, 'cannot be read (ENOENT)'],
    [{ CROSSREALM_DATABASE_FILE: 'blank' }, 'is empty'],
    [{ CROSSREALM_DATA: 'postgres://me:Hush@localhost/sso' }, 'give a database with --database'],
  ])('is not taken from %j', async (env, reason) => {
    const cwd = scratchFolder({
      blank: '\n',
      [join('realms', 'acme', 'realm.yaml')]: 'version: 1',
    });
    const { status, stderr } = await runCommand(['keys', 'list', 'acme'], { cwd, env });
    expect(status).not.toBe(0);
    expect(stderr).toContain(reason);
    expect(stderr).not.toContain('Hush');
  });
});
