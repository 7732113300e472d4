import 'reflect-metadata';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { KEPT, show } from '../../src/realms/editing/shown.ts';
import { marksAt, secret } from '../../src/realms/schema/marks.ts';
import { text } from '../../src/realms/schema/values.ts';
import { formsOf, schemasAt } from '../../src/realms/schema/walk.ts';
import { realmsFolderAt } from '../../src/server/read-realms.ts';

/** Every setting, with its path and its marks. A list's items and a table's entries have no name. */
function settingsIn(schemas, prefix = '') {
  if (schemas.length === 0) return [];
  const names = new Set(formsOf(schemas).flatMap((form) => Object.keys(form.shape ?? {})));
  return [
    ...[...names].flatMap((name) => [
      { path: prefix + name, marks: marksAt(schemas, name) },
      ...settingsIn(schemasAt(schemas, name), `${prefix}${name}.`),
    ]),
    ...settingsIn(schemasAt(schemas, 0), prefix),
    ...settingsIn(schemasAt(schemas, 'any entry'), prefix),
  ];
}

describe("a realm file's schema", () => {
  const settings = settingsIn([realmsFolderAt('realms', 'http://localhost').schema]);
  const having = (mark) => settings.filter(({ marks }) => marks.has(mark)).map(({ path }) => path);

  it.each(
    Object.entries({
      secret: [
        'applications.clientSecret',
        'applications.previousSecret',
        'directories.bindPassword',
        'directories.lookupPassword',
        'mail.url',
        'registration.token',
        'trustedIdps.clientSecret',
        'trustedIdps.secretKey.key',
        'users.password',
        'users.sharedSecret',
        'users.totpSecret',
      ],
      destination: [
        'applications.preset',
        'applications.protocol',
        'directories.bindDn',
        'directories.caCertificates',
        'directories.lookupUsername',
        'directories.startTls',
        'directories.type',
        'directories.urls',
        'mail.caCertificates',
        'mail.startTls',
        'mail.url',
        'trustedIdps.authorizationUrl',
        'trustedIdps.caCertificates',
        'trustedIdps.issuer',
        'trustedIdps.jwksUrl',
        'trustedIdps.preset',
        'trustedIdps.profileUrl',
        'trustedIdps.protocol',
        'trustedIdps.signInUrl',
        'trustedIdps.tenants',
        'trustedIdps.tokenUrl',
        'trustedIdps.userinfoUrl',
      ],
      privateKey: ['trustedIdps.clientKey', 'trustedIdps.secretKey'],
      hashed: ['users.password'],
    }),
  )('marks exactly these settings as %s', (mark, paths) => {
    expect(having(mark).toSorted()).toEqual(paths);
  });

  it('has no setting that is named like a secret, or like its address, and lacks the mark', () => {
    const named = (pattern) => settings.map(({ path }) => path).filter((one) => pattern.test(one));
    expect(having('secret')).toEqual(
      expect.arrayContaining(named(/^(?!account\.).*(secret|password)$/i)),
    );
    expect(having('destination')).toEqual(
      expect.arrayContaining(named(/^(trustedIdps|directories)\.(?!logout)\w*(url|uri|host)s?$/i)),
    );
  });
});

describe('a secret', () => {
  it.each([
    ['optional', secret(text).optional()],
    ['given a default', secret(text).default('x')],
    ['described', secret(text).describe('A key.')],
    ['refined', secret(text).min(3)],
    ['transformed', secret(text).transform(String).nullish()],
    ['piped into', text.pipe(secret(text))],
    ['one of several forms', z.union([z.literal('off'), secret(text)])],
    ['in a list', z.array(secret(text))],
    ['lazy', z.lazy(() => secret(text))],
  ])('stays hidden when it is %s', (_how, key) => {
    expect(show({ key: 'abc', label: 'abc' }, [z.object({ key, label: text })])).toEqual({
      key: KEPT,
      label: 'abc',
    });
  });

  it('is not guessed from a name', () => {
    const written = { changePassword: 'true' };
    expect(show(written, [z.object({ changePassword: text })])).toEqual(written);
  });
});
