import { z } from 'zod';
import { Refusal } from '../../../base/errors/refusal.js';
import type { Parameters } from '../../../base/http/parameters.js';
import { isMailAddress } from '../../../base/mail/mail-address.js';
import { invalid, type InvalidEdit } from '../../../realms/editing/invalid-edit.js';
import { isGroup } from '../../../realms/editing/written.js';

const MAX_TEXT = 256 * 1024;
const OTHERS = 'others';

const FIELDS = [
  {
    name: 'email',
    label: 'E-mail address',
    hint: 'One on each line. Links are mailed to the first.',
  },
  { name: 'name', label: 'Full name' },
  { name: 'givenName', label: 'Given name' },
  { name: 'surname', label: 'Surname' },
  { name: 'role', label: 'Roles', hint: 'One on each line.' },
  { name: 'group', label: 'Groups', hint: 'One on each line.' },
  {
    name: OTHERS,
    label: 'Other claims',
    hint: 'One value on each line, such as department = Sales. Repeat the name for further values.',
  },
];

/** A user's claims as the form has them: each with its lines. */
const lines = z.array(z.tuple([z.string(), z.array(z.string())]));
type Lines = ReadonlyMap<string, readonly string[]>;

/** What each field holds. */
export type Texts = Readonly<Record<string, string>>;

const hasField = (claim: string): boolean =>
  claim !== OTHERS && FIELDS.some(({ name }) => name === claim);

const linesIn = (text = ''): string[] =>
  text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter(Boolean);

function linesOf(claims: unknown): Lines {
  const oneLine = (value: unknown): string =>
    linesIn(typeof value === 'string' ? value : '').join(' ');
  const entries = Object.entries(isGroup(claims) ? claims : {});
  return new Map(
    entries.map(([name, value]) => [name, [value].flat().map(oneLine).filter(Boolean)]),
  );
}

export function textsOf(claims: unknown): Texts {
  const all = [...linesOf(claims)];
  const others = all.flatMap(([name, values]) =>
    hasField(name) ? [] : values.map((value) => `${name} = ${value}`),
  );
  const own = all
    .filter(([name]) => hasField(name))
    .map(([name, is]) => [name, is.join('\n')] as const);
  return { ...Object.fromEntries<string>(own), [OTHERS]: others.join('\n') };
}

/** For a hidden field, which tells later what the admin has changed. */
export const asShown = (claims: unknown): string => JSON.stringify([...linesOf(claims)]);

export const shownIn = (form: Parameters): string => form.get('shown', 2 * MAX_TEXT) ?? '[]';

export function typedIn(form: Parameters): Texts {
  return Object.fromEntries(FIELDS.map(({ name }) => [name, form.get(name, MAX_TEXT) ?? '']));
}

/** Only what the admin has changed applies, so another admin's change to another claim stays. */
export function withChanges(claims: unknown, shown: string, typed: Texts): Record<string, unknown> {
  const [was, is] = [parseShown(shown), parseTyped(typed)];
  const unfit = is
    .get('email')
    ?.find((one) => !isMailAddress(one) && !was.get('email')?.includes(one));
  if (unfit) throw invalid(['claims', 'email'], `"${unfit}" is no e-mail address`);
  const result = new Map<string, unknown>(Object.entries(isGroup(claims) ? claims : {}));
  for (const name of new Set([...was.keys(), ...is.keys()])) {
    const values = is.get(name) ?? [];
    if (values.join('\n') === (was.get(name) ?? []).join('\n')) continue;
    if (values.length === 0) result.delete(name);
    else result.set(name, values.length === 1 ? values[0] : values);
  }
  return Object.fromEntries(result);
}

function parseShown(shown: string): Lines {
  try {
    return new Map(lines.parse(JSON.parse(shown)));
  } catch {
    throw new Refusal('request_invalid', 'the field "shown" is not as the form had it');
  }
}

function parseTyped({ [OTHERS]: others, ...own }: Texts): Lines {
  const claims = new Map(Object.entries(own).map(([name, text]) => [name, linesIn(text)]));
  for (const line of linesIn(others)) {
    // A claim's name may be a URI that holds the sign, and then has no space beside it.
    const [, name, value] = /^(.+?) = (.+)$/.exec(line) ?? /^([^=]+)=(.+)$/.exec(line) ?? [];
    if (!name || !value) throw invalid(['claims'], `"${line}" must read: name = value`);
    claims.set(name.trim(), [...(claims.get(name.trim()) ?? []), value.trim()]);
  }
  return claims;
}

/** The fields for the partial `control`, and the faults that belong to none of them. */
export function controlsOf(typed: Texts, refused?: InvalidEdit): object {
  const placed = (refused?.faults ?? []).map(({ field = '', message }) => {
    const [, top = '', claim = ''] = /^(\w+)\.?(\w*)/.exec(field) ?? [];
    if (top === 'username') return { at: top, message };
    if (top !== 'claims') return { at: '', message: `${field} ${message}`.trim() };
    return hasField(claim)
      ? { at: claim, message }
      : { at: OTHERS, message: `${claim} ${message}` };
  });
  const faultsAt = (name: string): string[] | undefined => {
    const messages = placed.filter(({ at }) => at === name).map(({ message }) => message.trim());
    return messages.length > 0 ? messages : undefined;
  };
  const controls = FIELDS.map((field) => {
    const value = typed[field.name] ?? '';
    const type = field.hint || value.includes('\n') ? 'lines' : undefined;
    return { ...field, type, value, faults: faultsAt(field.name) };
  });
  return {
    controls,
    isRefused: Boolean(refused),
    faults: faultsAt(''),
    nameFaults: faultsAt('username'),
  };
}
