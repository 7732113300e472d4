import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { codes } from '../../dist/base/errors/codes.js';
import { mismatch } from '../../dist/base/errors/refusal.js';
import { CREDENTIAL_SETTINGS } from '../../dist/credentials/credential-kinds.js';
import { PROTOCOLS } from '../../dist/protocols/protocols.js';
import { realmFileSchema } from '../../dist/realms/schema/realm-file.js';
import { schemasAt } from '../../dist/realms/schema/walk.js';
import { referencesIn } from '../../dist/trace/references.js';
import { NEVER_CAME_BACK, REMEDIES } from '../../dist/trace/remedies/remedies.js';

/** Where no user or program signs in, and the two tables themselves. */
const ELSEWHERE = /^(admin|cli|realms\/(editing|history)|trace)\/|codes\.ts$/;
/** These leave no trace. */
const UNRECORDED = ['not_found', 'store_unavailable'];
const ONLY_FOR_ADMINS = /^(admin|edit|realm|item)_|^(keys_unreadable|link_refused)$/;

const remedies = [...Object.values(REMEDIES), NEVER_CAME_BACK].flatMap((one) => [
  one,
  ...Object.values(one.at ?? {}),
  ...Object.values(one.byReason ?? {}),
]);

describe('the table of remedies', () => {
  it('has an entry for every code that can end a sign-in', () => {
    const source = readdirSync('src', { recursive: true, encoding: 'utf8' })
      .filter((file) => file.endsWith('.ts') && !ELSEWHERE.test(file))
      .map((file) => readFileSync(`src/${file}`, 'utf8'))
      .join();
    const ending = Object.keys(codes).filter(
      (code) =>
        source.includes(`'${code}'`) && !UNRECORDED.includes(code) && !ONLY_FOR_ADMINS.test(code),
    );
    expect(ending.length).toBeGreaterThan(90);
    expect(ending.filter((code) => !REMEDIES[code])).toEqual([]);
  });

  it('links only to fields that the schema has', () => {
    const schema = realmFileSchema(PROTOCOLS, CREDENTIAL_SETTINGS);
    const [application, trustedIdp] = [
      ['applications', 0],
      ['trustedIdps', 0],
    ];
    const places = {
      realm: [[]],
      application: [application],
      trustedIdp: [trustedIdp],
      peer: [application, trustedIdp],
    };
    const exists = (field) => {
      const [whose, path] = field.split(':');
      const has = (place) => [...place, ...path.split('.')].reduce(schemasAt, [schema]).length > 0;
      return places[whose].some(has);
    };
    const fields = remedies.flatMap((one) => one.fields ?? []);
    expect([...fields, 'peer:nothing'].filter((field) => !exists(field))).toEqual(['peer:nothing']);
  });

  it('has no placeholder that nothing fills', () => {
    const left = remedies.map(
      ({ cause, todo }) => cause.replace(/\{(user|application|idp|peer)\}/g, '') + todo,
    );
    expect(left.filter((text) => text.includes('{'))).toEqual([]);
  });
});

it.each([
  '3f9c01d27ab4',
  'It says: reference 3f9c01d27ab4.',
  '3F9C 01D2 7AB4',
  '3f9c-01d2-7ab4',
  'https://app.example/cb?state=0b1c2d3e-0000-4000-8000-aaaaaaaaaaaa&error_description=No+%28reference+3f9c01d27ab4%29',
  'https://app.example/error?from=%2Fcb%3Ferror_description%3Dreference%25203f9c01d27ab4&bad=%zz',
])('finds the reference in %s', (text) => {
  expect(referencesIn(text)[0]).toBe('3f9c01d27ab4');
});

it('keeps the actual value of a check whose expected list is long', () => {
  const registered = Array.from({ length: 200 }, (_, index) => `https://app.example/${index}`);
  const { detail } = mismatch('reply_url_unregistered', 'address', registered, 'https://b.example');
  expect(detail).toMatch(/^address: expected \["https.*…, got "https:\/\/b.example"$/);
});
