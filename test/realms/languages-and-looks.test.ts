import { describe, expect, it } from 'vitest';
import { faultsOf, load } from '../support/load-realm.ts';

const withFile = (text, tag = 'de') => [
  { acme: { messages: { [tag]: 'words.yaml' } } },
  { 'acme/words.yaml': text },
];

describe("a realm's file of messages", () => {
  it.each([
    ['signin.titel: Hallo', 'is no message of users\' pages; the nearest is "signIn.title"'],
    ['step.choosing: Wahl', "is no message of users' pages"],
    ['signIn: { title: Hallo }', 'must be one text under its whole key'],
    ['way.back: {application}', "put 'single quotes' around"],
    ['way.back: " "', 'is empty'],
    ['way.back:', 'is empty'],
    ['way.back: "Zu\\u0000"', 'holds a control character'],
    [`way.back: ${'a '.repeat(1001)}`, 'is longer than 2000 characters'],
    ['way.back: Zu {application', "is not in ICU's syntax (expect argument closing brace)"],
    ['way.back: Zu {app}', 'is not given {app}; it has {application}'],
    ['way.back: Zu {application, select, other {{realm}}}', 'is not given {realm}'],
    ['page.or: oder {application}', 'is not given {application}; it has no arguments'],
    ['way.back: Zu {application, date}', 'cannot format {application} in that way'],
    ['way.back: Zu {application, plural, other {#}}', 'cannot format {application} in that way'],
    ['way.back: Zu <script>x</script>', 'has the tag <script>; only <strong> is allowed'],
    ['way.back: Zu <br/>', 'has the tag <br/>; only <strong> is allowed'],
    ["way.back: Retour d'{application}", "has a ' before { or <"],
  ])('is refused, with its line, for %#: %s', async (line, fault) => {
    const faults = await faultsOf(...withFile(`page.cancel: Halt\n${line}\n`));
    expect(faults).toEqual([expect.stringMatching(/^acme\/words\.yaml:2: /)]);
    expect(faults[0]).toContain(fault);
  });

  it('is read as JSON too, and has no variable filled in', async () => {
    const json = '{\r\n\t"way.back": "${application} \\u00e4"\r\n}';
    const [{ languages }] = await load(...withFile(`\ufeff${json}`));
    expect(languages.in('de').say('way.back', { application: 'Wiki' })).toBe('$Wiki ä');
  });

  it('adds its language, with a warning of what it lacks', async () => {
    const [{ languages, warnings }] = await load(...withFile('page.or: of', 'nl'));
    expect(languages.tags.at(-1)).toBe('nl');
    expect(warnings).toMatchObject([{ message: expect.stringMatching(/^lacks \d+ of \d+ mess/) }]);
    expect((await load(...withFile('page.or: ou', 'pt-PT')))[0].warnings).toEqual([]);
  });
});

it.each([
  [{ languages: [] }, 'languages is empty'],
  [{ languages: ['en', 'nl'] }, 'languages[1] has no messages'],
  [{ languages: ['en', 'en'] }, 'languages[1] is listed twice'],
  [{ languages: ['German'] }, 'languages[0] must be a language tag'],
  [{ languages: ['pt_br'] }, 'languages[0] must be written pt-BR'],
  [{ languages: ['en'], messages: { de: 'de.json' } }, 'messages.de has no effect'],
  [{ messages: { DE: 'de.json' } }, 'messages.DE must be written de'],
  [{ messages: { de: 'lost.json' } }, 'there is no such file'],
  [{ links: { help: 'javascript:alert(1)' } }, 'links.help must be an https URL or a mailto:'],
  [{ darkLogo: 'dark.svg' }, 'darkLogo has no effect without "logo"'],
  [{ stylesheet: 'realm.yaml' }, 'stylesheet cannot be used: it must be one of .css'],
])('refuses %j', async (acme, fault) => {
  const files = { 'acme/de.json': '{}', 'acme/dark.svg': '<svg/>' };
  expect(await faultsOf({ acme }, files)).toEqual([expect.stringContaining(fault)]);
});
