import { LOCAL } from '../../../claims/identity.js';
import type { EventKind, ShownEvent } from '../../../events/event.js';

export const KIND_NAMES: Readonly<Record<EventKind, string>> = {
  sign_in: 'Sign-in',
  access: 'Access',
  failure: 'Failure',
  sign_out: 'Sign-out',
  account: 'Account',
  admin: 'Admin',
  client: 'Registration',
};

const TONES: Partial<Record<EventKind, string>> = {
  sign_in: 'good',
  access: 'good',
  failure: 'bad',
  admin: 'warning',
};

const WORDS = new Map([
  ['sign_in', 'Signed in'],
  ['code', 'Code issued'],
  ['token', 'Token issued'],
  ['refusal', 'Refused'],
  ['failure', 'Failed'],
  ['sign_out', 'Signed out'],
]);

interface Row extends ShownEvent {
  readonly says: string;
  readonly facts: string;
  readonly badge: string;
  readonly tone: string;
}

export function rowOf(event: ShownEvent): Row {
  const { kind, code, detail, source, protocol, by, address } = event;
  const route = source === LOCAL ? [] : [source && `through ${source}`, protocol];
  const facts = [code, detail, ...route, by && `by ${by}`, address];
  return {
    ...event,
    says: sentenceOf(event),
    facts: facts.filter(Boolean).join(' · '),
    badge: KIND_NAMES[kind],
    tone: TONES[kind] ?? 'off',
  };
}

function sentenceOf({ action, target, count }: ShownEvent): string {
  if (count !== undefined) return `${count} more were only counted`;
  const plain = action.charAt(0).toUpperCase() + action.slice(1).replaceAll('_', ' ');
  return [WORDS.get(action) ?? plain, target].filter(Boolean).join(': ');
}
