import { describe, expect, it } from 'vitest';
import { PASSWORD_HASH } from '../support/broker.ts';
import { newKeyPair } from '../support/key-pairs.ts';
import { faultsOf } from '../support/load-realm.ts';

const V1 = 'version: 1\n';
const APPLICATION = `${V1}applications:\n  - id: a\n`;
const SETTINGS = '    protocol: oidc\n    replyUrls: [https://a.example/]\n';
const CLIENT = APPLICATION + SETTINGS;

describe('a wrong realm file gives file, line and remedy', () => {
  it.each([
    ['an empty file', '', 1, 'the file holds no settings'],
    ['no version', 'name: a', 1, 'start the file with the line "version: 1"'],
    ['a later version', 'name: a\nversion: 2', 2, 'version must be 1'],
    ['a misspelt key', `${V1}aplications: []`, 2, 'did you mean "applications"?'],
    ['a key in the wrong case', `${V1}URL: a`, 2, 'did you mean "url"?'],
    ['a key like no other', `${V1}sessions:\n  zzz: 1`, 3, 'the settings here are idle, lifetime'],
    ['a missing value', `${V1}users:\n  - enabled: true`, 3, 'users[0].username is missing'],
    ['an empty value', `${V1}name: ''`, 2, 'name is empty'],
    ['a value read as a comment', `${V1}color: #ff0000`, 2, 'in quotes, if it starts with #'],
    ['a value in place of a list', `${CLIENT}    claims: email`, 6, 'must be a list'],
    ['a flag that is neither', `${CLIENT}    enabled: maybe`, 6, 'must be one of: true, false'],
    ['an unknown unit', `${V1}sessions: { idle: 1w }`, 2, 'such as 90s, 15m'],
    ['an open bracket', `${V1}name: [a\nurl: b`, 3, 'close any [ or {'],
    ['a tab', `${V1}sessions:\n\tidle: 1h`, 3, 'indent with spaces, not tabs'],
    ['a Markdown fence', `\`\`\`yaml\n${V1}name: a\n\`\`\``, 1, 'a Markdown code fence'],
    ['a closing fence alone', `${V1}name: a\n\`\`\`\n`, 3, 'a Markdown code fence'],
    ['a merge conflict', `${V1}<<<<<<< HEAD\nname: a\n=======`, 2, 'a merge conflict'],
    ['a no-break space', `${V1}name:\u00A0a\nurl: b`, 2, 'holds a no-break space'],
    [
      'metadata that is not XML',
      `${APPLICATION}    protocol: saml\n    metadata: realm.yaml`,
      3,
      'its metadata realm.yaml: ',
    ],
    ['a repeated key', `${V1}name: a\nname: b`, 3, 'given twice; remove one'],
    ['two documents', `${V1}---\nname: a`, 2, 'remove the --- line'],
    ['a merge of text', `${V1}<<: a`, 2, '<< takes an alias'],
    ['a repeated id', `${CLIENT}  - id: a\n${SETTINGS}`, 6, 'applications[1].id is used twice'],
    [
      'an alias that is taken',
      `${V1}trustedIdps:\n- { id: a, preset: github, clientId: a, alias: local }`,
      3,
      'another way to sign in',
    ],
    ['one username in two cases', `${V1}users:\n- username: a\n- username: A`, 4, 'used twice'],
    ['broken CEL', `${CLIENT}    allow: claims.role ==`, 6, 'write CEL, such as'],
    ['bare text for CEL', `${CLIENT}    claims: [{ name: a, value: Sales }]`, 6, `'"Sales"'`],
    ['a missing file', `${V1}users: none.yaml`, 2, 'none.yaml cannot be read: there is no such'],
    ['an unset variable', `${V1}name: \${CROSSREALM_UNSET}`, 2, 'CROSSREALM_UNSET is not set'],
    ['a mistyped variable', `${CLIENT}    clientSecret: \${A-B}`, 6, 'write a variable as'],
    ['an unclosed variable', `${CLIENT}    clientSecret: \${A`, 6, 'write a variable as'],
    ['an http URL', `${CLIENT}    homeUrl: http://a.example/`, 6, 'http is for loopback only'],
    ['a URL with no slashes', `${CLIENT}    homeUrl: https:a.example`, 6, 'must be an https URL'],
    ['no protocol', APPLICATION, 3, 'protocol must be one of: wsfed, saml, oidc'],
    ['an unknown protocol', `${APPLICATION}    protocol: cas`, 4, 'must be one of: wsfed, saml'],
    ['an unknown trusted IdP', `${CLIENT}    trustedIdps: [b]`, 6, 'may name only: local'],
    ["an operators' path", `${V1}url: https://a.example/admin/a`, 1, 'starts with /admin'],
    [
      'a code page that cannot be guessed',
      Buffer.from(`${V1}name: Êàôå`, 'latin1'),
      2,
      'save it as UTF-8',
    ],
  ])('for %s', async (_case, acme, line, remedy) => {
    const faults = await faultsOf({ acme });
    expect(faults).toEqual([expect.stringContaining(remedy)]);
    expect(faults[0].split(': ')[0]).toBe(`acme/realm.yaml:${line}`);
  });

  it('for every fault of every realm at once, and for a users file by its own lines', async () => {
    const faults = await faultsOf(
      { acme: `${V1}users: users.yaml\nnam: a\ncolor: red`, good: V1, other: 'version: 0' },
      { 'acme/users.yaml': '- username: a\n\n- username: b\n  password: plain\n' },
    );
    expect(faults.map((fault) => fault.split(': ')[0])).toEqual([
      'acme/realm.yaml:3',
      'acme/realm.yaml:4',
      'acme/users.yaml:4',
      'other/realm.yaml:1',
    ]);
  });

  it.each([
    ['- username: a\n\tenabled: true\n', 2, 'indent with spaces, not tabs'],
    ['-\tusername: a\n\tenabled: true\n', 1, 'indent with spaces, not tabs'],
    ['username\temail\nalice\talice@acme.example\n', 1, 'columns between tabs'],
  ])('for a users file with tabs: %j', async (users, line, cause) => {
    const [fault] = await faultsOf({ acme: { users: 'users.yaml' } }, { 'acme/users.yaml': users });
    expect(fault).toMatch(new RegExp(`^acme/users.yaml:${line}: .*${cause}`));
  });

  it('for a file named realm.yml', async () => {
    expect(await faultsOf({}, { 'acme/realm.yml': V1 })).toEqual([
      'acme/realm.yaml:1: there is no such file; rename realm.yml to realm.yaml',
    ]);
  });

  it('for two realms at one URL', async () => {
    expect(
      await faultsOf({ a: { url: 'https://a.example/' }, b: { url: 'https://A.example:443' } }),
    ).toEqual(['b/realm.yaml:1: the realm a has the same url; change one']);
  });
});

describe('a fault never quotes a secret', () => {
  it.each([
    ...['*Hush', '!Hush', '|Hush', '>Hush', '&Hush', '{Hush}', '[Hush]', '"\\UHushHush"'].map(
      (value) => `${CLIENT}    clientSecret: ${value}`,
    ),
    `${CLIENT}    clientSecret:Hush`,
    `${CLIENT}    homeUrl: https://user:Hush@a.example/`,
    `${V1}applications: [{ id: a, protocol: oidc, clientSecret:Hush }]`,
    `${V1}applications: [{ id: a, protocol: oidc, clientSecret: a,Hush }]`,
    `${V1}users: [{ username: a, password: Hush }]`,
    `${V1}users: [{ username: a, password: ${PASSWORD_HASH}Hush }]`,
    `${V1}keys: { signing: { key: "-----BEGIN\\nHush", certificate: a } }`,
  ])('in %j', async (acme) => {
    const faults = (await faultsOf({ acme })).join('\n');
    expect(faults).toMatch(/^acme\/realm.yaml:[2-6]: /);
    expect(faults).not.toContain('Hush');
  });
});

describe('a named key is refused', () => {
  const good = newKeyPair();
  const locked = { format: 'pem', type: 'pkcs8', cipher: 'aes-128-cbc', passphrase: 'a' };

  it.each([
    ['with the certificate of another', { ...good, key: newKeyPair().key }, 'does not belong'],
    ['if it is short', newKeyPair({ type: 'rsa:1024' }), '2048 to 4096 bits'],
    ['if it is on another curve', newKeyPair({ type: 'P-384' }), 'or P-256'],
    ['with a passphrase', { ...good, key: good.privateKey.export(locked) }, 'has a passphrase'],
    ['with no certificate', { ...good, certificate: good.key }, 'no X.509 certificate'],
  ])('%s', async (_case, { key, certificate }, remedy) => {
    const acme = { keys: { signing: { key: 'key', certificate: 'certificate' } } };
    expect(await faultsOf({ acme }, { 'acme/key': key, 'acme/certificate': certificate })).toEqual([
      expect.stringContaining(remedy),
    ]);
  });
});
