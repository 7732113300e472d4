import { writeFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { LastGood } from '../../src/base/store/last-good.ts';
import { readTlsOptions } from '../../src/server/tls.ts';
import { newKeyPair } from '../support/key-pairs.ts';

it('gives a replacement worker the last good TLS certificate, while its renewal is half done', async () => {
  const [old, renewed] = [newKeyPair({ type: 'P-256' }), newKeyPair({ type: 'P-256' })];
  const flags = { tlsCert: old.certificateFile, tlsKey: old.keyFile };
  const kept = new Map();
  const first = await readTlsOptions(flags, new LastGood(new Map(), kept.set.bind(kept)));
  writeFileSync(old.certificateFile, renewed.certificate);
  await expect(readTlsOptions(flags)).rejects.toThrow('--tls-cert and --tls-key must');
  expect(await readTlsOptions(flags, new LastGood(kept))).toEqual(first);
});
