import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { IntlMessageFormat } from 'intl-messageformat';
import { describe, expect, it } from 'vitest';
import { codes } from '../../../src/base/errors/codes.ts';
import { Languages } from '../../../src/base/languages/languages.ts';
import { say } from '../../../src/base/languages/say.ts';
import { inWords } from '../../../src/base/log/steps.ts';

const textsIn = (folder, ending, recursive) =>
  readdirSync(folder, { recursive })
    .filter((name) => name.endsWith(ending))
    .map((name) => [name, readFileSync(join(folder, name), 'utf8')]);

const english = JSON.parse(readFileSync('src/base/languages/en.json', 'utf8'));
const pages = textsIn('views', '.eta', false);
const keys = Object.keys(english);

describe('the messages', () => {
  it("are all in ICU's syntax", () => {
    for (const key of keys)
      expect(() => new IntlMessageFormat(english[key], 'en'), key).not.toThrow();
  });

  it('have one for each error code, which needs no value', () => {
    const ofErrors = keys.filter((key) => key.startsWith('error.'));
    expect(ofErrors).toEqual(Object.keys(codes).map((code) => `error.${code}`));
    expect(ofErrors.filter((key) => say(key) !== english[key])).toEqual([]);
  });

  it('are all used', () => {
    const all = [...pages, ...textsIn('src', '.ts', true)].map(([, text]) => text).join();
    const byName = keys.filter((key) => !/^(error|claim|factor)\./.test(key));
    expect(byName.filter((key) => !all.includes(`'${key}'`))).toEqual([]);
  });

  it('keep a value as text, in HTML and among braces', () => {
    const name = `<img src="x"> & {name} 'a'`;
    expect(new Languages().in('en').sayInHtml('handOver.lead', { name })).toBe(
      'Taking you to <strong>&#60;img src=&#34;x&#34;&#62; &#38; {name} &#39;a&#39;</strong>.',
    );
    expect(say('user.heading', { name })).toBe(`Hello, ${name}`);
  });

  it('word a step when it is shown, unless it was stored with its sentence', () => {
    const message = { key: 'step.rule', values: { claim: 'group', count: 1200 } };
    expect(inWords({ message })).toEqual({ says: 'The rule for group gives 1200 values.' });
    expect(inWords({ says: 'As stored.' })).toEqual({ says: 'As stored.' });
  });
});

describe.each(pages)('the page %s', (_name, template) => {
  it('has no words of its own', () => {
    const markup = template.replace(/<%[^]*?%>/g, '');
    const spoken = [...markup.matchAll(/ (?:title|alt|aria-label|placeholder)="([^"]*)"/g)];
    const text = markup.replace(/<[^>]*>/g, '') + spoken.map(([, value]) => value).join('');
    expect(text.match(/\p{L}+/gu)).toBeNull();
  });

  it('names only messages that exist', () => {
    const named = [...template.matchAll(/'(\w+(?:\.\w+)+)'/g)].map(([, key]) => key);
    expect(named.filter((key) => !keys.includes(key))).toEqual([]);
  });
});
