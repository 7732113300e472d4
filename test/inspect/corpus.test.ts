import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { inspectPath } from './inspect.ts';

const folder = process.env.CORPUS_DIR ?? '';
const index = join(folder, 'expected.json');
const hasCorpus = folder !== '' && existsSync(index);
if (!hasCorpus && process.env.CI) throw new Error('CORPUS_DIR must name the corpus');
const { tokens = [], metadata = [] } = hasCorpus ? JSON.parse(readFileSync(index, 'utf8')) : {};

const inspectToken = ({ file, certificate, at }, flags) =>
  inspectPath(join(folder, file), {
    cert: join(folder, certificate),
    at: Date.parse(at),
    ...flags,
  });

describe.skipIf(!hasCorpus)('what real products send', () => {
  it('has tokens and metadata to read', () => {
    expect(Math.min(tokens.length, metadata.length)).toBeGreaterThan(0);
  });

  it.each(tokens)('proves and reads $file', async (token) => {
    const { tokenType, issuer, audience, subject, claims } = token;
    const isLegacy = token.sha1 || token.keyBits < 2048;
    const { json } = await inspectToken(token, { allowLegacy: isLegacy });
    expect(json.reason).toBeUndefined();
    expect(json).toMatchObject({ kind: 'token', valid: true, tokenType, issuer, subject });
    expect(json.audiences).toEqual(audience === null ? [] : [audience]);
    expect(json.claims).toEqual(claims);
  });

  it.each(tokens.filter(({ sha1, keyBits }) => sha1 || keyBits < 2048))(
    'asks for --allow-legacy for $file, and still shows it',
    async (token) => {
      const { json } = await inspectToken(token);
      expect(json).toMatchObject({ valid: false, proved: false, claims: token.claims });
      expect(json.reason).toMatch(/^algorithm_legacy: .*allowLegacy.*--allow-legacy/);
    },
  );

  it.each(metadata)('reads $file', async ({ file, entities }) => {
    const { json, isFine } = await inspectPath(join(folder, file));
    expect(json).toEqual({ kind: 'metadata', entities });
    expect(isFine).toBe(true);
  });
});
