import { readdirSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { Languages } from '../../../src/base/languages/languages.ts';
import { argumentsOf, faultOf } from '../../../src/base/languages/message-faults.ts';
import { inEnglish, PAGE_KEYS } from '../../../src/base/languages/messages.ts';
import { SHIPPED, shippedTexts } from '../../../src/base/languages/shipped.ts';
import { tagsIn } from '../../../src/base/languages/tags.ts';
import { Wording } from '../../../src/base/languages/wording.ts';

const TRANSLATED = [...SHIPPED.keys()].filter((tag) => tag !== 'en');
const SAME_AS_ENGLISH = [
  'page.comma',
  'de claim.name',
  'de factor.passkey',
  'de security.passkey',
  'de security.passkeys',
];
const own = (tags, texts) => new Languages(tags, new Map(Object.entries(texts)));

it('lists each file of messages as a language that ships', () => {
  const files = readdirSync('src/base/languages').filter((name) => name.endsWith('.json'));
  expect(files).toEqual([...SHIPPED.keys()].map((tag) => `${tag}.json`).toSorted());
});

describe.each(TRANSLATED)('the messages in %s', (tag) => {
  const texts = shippedTexts(tag);
  const keysWhere = (holds) => PAGE_KEYS.filter((key) => holds(texts[key] ?? '', key));

  it('lack no key, and have none to spare', () => {
    expect(Object.keys(texts).toSorted()).toEqual(PAGE_KEYS.toSorted());
  });

  it("pass the checks of a realm's own", () => {
    expect(keysWhere((text, key) => faultOf(key, text))).toEqual([]);
  });

  it('have the arguments and the emphasis of the English ones', () => {
    const shape = (text) => [...argumentsOf(text), text.split('<strong>').length].join();
    expect(keysWhere((text, key) => shape(text) !== shape(inEnglish(key)))).toEqual([]);
  });

  it('are not left in English', () => {
    const left = keysWhere((text, key) => text === inEnglish(key));
    const isMeant = (key) => [key, `${tag} ${key}`].some((one) => SAME_AS_ENGLISH.includes(one));
    expect(left.filter((key) => !isMeant(key))).toEqual([]);
  });
});

describe('a wording', () => {
  const all = new Languages();

  it('asks a source for its messages only when those before it lack one', () => {
    const [first, second] = [vi.fn(() => ({ 'page.or': 'of' })), vi.fn(() => ({}))];
    const sources = [first, second].map((texts) => ({ tag: 'nl', texts }));
    const wording = new Wording('nl', sources);
    expect(first).not.toHaveBeenCalled();
    expect(wording.say('page.or')).toBe('of');
    expect(second).not.toHaveBeenCalled();
  });

  it('sets values apart in a sentence that runs from right to left', () => {
    expect(all.in('ar').sayInHtml('handOver.lead', { name: 'C++ (2)' })).toContain(
      '<strong><bdi>C++ (2)</bdi></strong>',
    );
    expect(all.in('ar').say('way.back', { application: 'C++' })).toContain('\u2068C++\u2069');
  });

  it('sets a value apart that could turn a sentence around', () => {
    expect(all.in('en').say('user.heading', { name: 'ليلى' })).toBe('Hello, \u2068ليلى\u2069');
    expect(all.in('en').sayInHtml('user.heading', { name: '\u202ea' })).toBe(
      'Hello, <bdi>\u202ea</bdi>',
    );
  });

  it("counts by the language's own rules", () => {
    const after = (seconds) => all.in('ar').say('signedOut.movesOn', { name: '', seconds });
    expect(after(2)).toContain('ثانيتين');
    expect(after(10)).toContain('ثوانٍ');
  });

  it("keeps a realm's words as text, but for <strong>", () => {
    const lead = "'<img src=x>' & <strong>{name, select, a {'<b>'} other {{name}}}</strong>";
    const { say, sayInHtml } = own(['en'], { en: { 'handOver.lead': lead } }).in('en');
    expect(sayInHtml('handOver.lead', { name: 'a' })).toBe(
      '&#60;img src=x&#62; &#38; <strong>&#60;b&#62;</strong>',
    );
    expect(say('handOver.lead', { name: 'constructor' })).toBe('<img src=x> & constructor');
  });

  it('takes what a language lacks from its shorter tag, and then from the fall-back', () => {
    const texts = { 'pt-PT': { 'password.password': 'Palavra-passe' }, he: { 'page.or': 'או' } };
    const languages = own(['de', 'pt-PT', 'he'], texts);
    expect(languages.in('pt-PT').say('password.password')).toBe('Palavra-passe');
    expect(languages.in('pt-PT').say('page.cancel')).toBe('Cancelar');
    expect(languages.in('he').say('page.cancel')).toBe('Abbrechen');
    expect(languages.in('he').direction).toBe('rtl');
  });
});

it.each([
  ['xx fr-CA de', 'fr'],
  ['PT_br', 'pt-BR'],
  ['pt-PT', 'pt-BR'],
  ['<x> en-a de-1-1 *', undefined],
  [`${'xx '.repeat(10)}de`, undefined],
])('meets the wish "%s" with %s', (list, tag) => {
  expect(new Languages(['de', 'fr', 'pt-BR']).nearest(tagsIn(list) ?? [])).toBe(tag);
});
