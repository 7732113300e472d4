import { randomInt } from 'node:crypto';

// RFC 8628, 6.1. With no vowels a code spells no word, and with no digits it needs one keyboard.
const LETTERS = 'BCDFGHJKLMNPQRSTVWXZ';
const LENGTH = 8;
const WHOLE = new RegExp(`^[${LETTERS}]{${LENGTH}}$`);

const withDash = (letters: string): string =>
  `${letters.slice(0, LENGTH / 2)}-${letters.slice(LENGTH / 2)}`;

export function newUserCode(): string {
  return withDash(
    Array.from({ length: LENGTH }, () => LETTERS[randomInt(LETTERS.length)]).join(''),
  );
}

/** The code that a user means, in any case and with any dash. A Japanese keyboard types wide letters. */
export function userCodeIn(typed: string): string | undefined {
  const letters = typed
    .normalize('NFKC')
    .toUpperCase()
    .replaceAll(/[^A-Z\d]/g, '');
  return WHOLE.test(letters) ? withDash(letters) : undefined;
}
