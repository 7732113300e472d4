import 'reflect-metadata';
import { readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { openKeyFile } from '../../src/keys/key-file.ts';
import { DataFolder } from '../../src/base/store/data-folder.ts';
import { realmsFolder, startBroker } from '../support/broker.ts';
import { runCommand } from '../support/commands.ts';
import { newKeyPair } from '../support/key-pairs.ts';
import { freePort } from '../support/ports.ts';
import { scratchFolder, writeFiles } from '../support/scratch.ts';
import { publishedCertificate } from '../support/xmlsec.ts';

const certificateOf = (broker, realm) =>
  publishedCertificate(`${broker.realm(realm)}/saml/metadata`);

describe("a realm's keys", () => {
  it('are made once by two processes, kept private, and outlive both; named ones come first', async () => {
    const named = newKeyPair();
    const keys = { signing: { key: named.keyFile, certificate: named.certificateFile } };
    const folder = realmsFolder({ acme: {}, named: { keys } });
    const brokers = await Promise.all([1, 2].map(() => startBroker({ folder, ownProcess: true })));
    const [first, second] = await Promise.all(brokers.map((one) => certificateOf(one, 'acme')));
    expect(second).toBe(first);
    const files = readdirSync(join(folder, 'data/acme'));
    expect(files.filter((name) => !name.startsWith('records.jsonl'))).toEqual(['keys.json']);
    expect(statSync(join(folder, 'data/acme')).mode & 0o777).toBe(0o700);
    expect(statSync(join(folder, 'data/acme/keys.json')).mode & 0o777).toBe(0o600);

    await Promise.all(brokers.map(({ stop }) => stop()));
    const restarted = await startBroker({ folder });
    expect(await certificateOf(restarted, 'acme')).toBe(first);
    expect(await certificateOf(restarted, 'named')).toBe(named.certificate);
  });

  it('stop start-up when damaged', async () => {
    const cwd = realmsFolder({ acme: {} });
    writeFiles(cwd, { 'data/acme/keys.json': '{"secret": Hush' });
    expect(await runCommand(['serve', '--port', String(await freePort())], { cwd })).toMatchObject({
      status: 1,
      stderr: 'data/acme/keys.json cannot be read (it is not JSON); restore it from a backup\n',
    });
  });

  it.each(['', '{', '{}', '{"version": 2}'])(
    'are not replaced when the file is %j',
    async (text) => {
      const folder = scratchFolder({ 'acme/keys.json': text });
      await expect(openKeyFile(new DataFolder(folder), { id: 'acme' })).rejects.toThrow(
        'restore it',
      );
      expect(readFileSync(join(folder, 'acme/keys.json'), 'utf8')).toBe(text);
    },
  );

  it('are not replaced when the file is a link to nothing', async () => {
    const folder = scratchFolder({ 'acme/other': '' });
    symlinkSync('unmounted', join(folder, 'acme/keys.json'));
    await expect(openKeyFile(new DataFolder(folder), { id: 'acme' })).rejects.toThrow(
      'a link to nothing',
    );
  });
});
