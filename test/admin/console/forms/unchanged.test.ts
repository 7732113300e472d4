import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseDocument, stringify } from 'yaml';
import { said, startConsole } from './stage.ts';

const SEED = 16;
const SECRET = 'never-on-a-page';

const one = fc.constantFrom;
const optional = (settings) => fc.record(settings, { requiredKeys: [] });
const list = (item) => fc.uniqueArray(item, { minLength: 1, maxLength: 3 });
const flag = one(true, false, 'true', '${YES}');
const text = fc
  .array(
    one(
      'a',
      'B c',
      ',',
      ', ',
      ' ',
      '\n',
      '\r',
      '\t',
      ': ',
      '#',
      '"',
      "'",
      '&amp;',
      '</textarea>',
      'é',
      '007',
      '\u2028',
      '\u0007',
    ),
    { maxLength: 5 },
  )
  .map((parts) => `${parts.slice(0, 1).join('')}x${parts.slice(1).join('')}`);
const rule = (...more) =>
  fc.oneof(
    text,
    fc.record(
      { name: text, value: one('claims.a', '["x,y",\n "z"]\n'), required: flag, ...more[0] },
      { requiredKeys: ['name'] },
    ),
  );

const application = optional({
  name: text,
  enabled: flag,
  consent: flag,
  allow: one('true', '"User" in claims.role\n&& source == "local"\n', ' subject != "<b>" '),
  claims: fc.array(rule({ as: text, type: one('string', 'list') }), { maxLength: 3 }),
  tokenLifetime: one('30m', 600, '${SPAN:-1h}'),
  clientSecret: one(SECRET, '${SECRET}', `\${NONE:-${SECRET}}`),
  postLogoutUrls: list(one('https://a.example/x,y', 'https://a.example/?a=1,https://b.example/')),
  anyLoopbackPort: flag,
  apis: one(
    [],
    [{ audience: 'urn:a' }],
    [
      { audience: 'urn:b', scopes: ['a,b', 'c'] },
      { audience: 'urn:c', scopes: [] },
    ],
  ),
}).map((settings) => ({ protocol: 'oidc', replyUrls: ['https://a.example/'], ...settings }));

const idp = optional({
  name: text,
  protocol: one('oauth2'),
  clientSecret: one(SECRET, '${SECRET}'),
  scopes: list(text),
  scopeSeparator: one(' ', ','),
  parameters: fc.dictionary(text, text, { maxKeys: 2, noNullPrototype: true }),
  emailList: flag,
  claims: fc.array(rule(), { maxLength: 3 }),
  methods: one({ mfa: 'gold' }, { mfa: ['gold', 'silver'] }),
}).map((settings) => ({ preset: 'github', clientId: '007', ...settings }));

const settings = optional({
  name: text,
  color: one('#2457c5', '#AABBCC'),
  links: optional({ help: one('mailto:help@acme.example') }),
  sessions: optional({ idle: one('1h', 90) }),
  account: optional({ passkeys: flag, minimumPasswordLength: one(12, '20') }),
  mail: one({ url: `smtp://a:${SECRET}@127.0.0.1:9`, from: 'A <a@acme.example>' }),
  directories: one(
    null,
    [],
    [
      { type: 'stored' },
      { type: 'http', urls: ['http://127.0.0.1:9/'], lookupUsername: 'a', lookupPassword: SECRET },
    ],
  ),
});

const style = fc.record({
  collectionStyle: one('any', 'block', 'flow'),
  defaultStringType: one('PLAIN', 'QUOTE_SINGLE', 'QUOTE_DOUBLE', 'BLOCK_FOLDED', 'BLOCK_LITERAL'),
  defaultKeyType: one('PLAIN', 'QUOTE_DOUBLE'),
  indent: one(2, 4),
  indentSeq: fc.boolean(),
  lineWidth: one(0, 30),
});

const some = (peer) =>
  fc
    .array(peer, { minLength: 3, maxLength: 3 })
    .map((all) => all.map((own, at) => ({ id: `p${at}`, ...own })));

/** The library cannot write each text in each style. */
function readsBack({ data, file }) {
  const document = parseDocument(file);
  return document.errors.length === 0 && JSON.stringify(document.toJS()) === JSON.stringify(data);
}

it('saves no change from an unchanged form, and shows no secret, for any item in any style', async () => {
  const realm = fc.record({
    settings,
    applications: some(application),
    trustedIdps: some(idp),
    style,
  });
  const written = realm.map(({ settings: own, style: options, ...peers }) => {
    const data = { version: 1, ...own, ...peers };
    return { data, file: stringify(data, options) };
  });
  const files = fc
    .sample(written.filter(readsBack), { seed: SEED, numRuns: 10 })
    .map(({ file }) => file);
  const realms = Object.fromEntries(files.map((file, at) => [`r${at}`, file]));
  const at = await startConsole({ realms, env: { YES: 'true', SECRET } });
  const peers = ['applications', 'trusted-idps'].flatMap((kind) =>
    [0, 1, 2].map((id) => `${kind}/p${id}/edit`),
  );
  for (const [id, file] of Object.entries(realms))
    for (const path of ['settings', ...peers]) {
      const form = await at.browser.open(`${at.broker.url}/admin/realms/${id}/${path}`);
      expect(form.html).not.toContain(SECRET);
      expect(said(await at.send(form)), `${path} of\n${file}`).toContain('You changed nothing');
    }
  expect(at.broker.log.filter(({ event }) => event === 'admin_change')).toEqual([]);
});
