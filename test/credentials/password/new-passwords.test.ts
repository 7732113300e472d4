import { verify } from '@node-rs/argon2';
import { describe, expect, it } from 'vitest';
import { NewPasswords } from '../../../dist/credentials/password/new-passwords.js';
import { HashQueues } from '../../../dist/directory/hash-queues.js';

const realm = { id: 'acme', name: 'Acme Rockets', account: { minimumPasswordLength: 12 } };
const account = {
  username: 'mwinter',
  claims: { email: ['marta.winter@acme.example'], name: ['Marta Winter'] },
};
const hashOf = (password) =>
  new NewPasswords(new HashQueues()).hashOf({ realm, address: '127.0.0.1' }, account, password);

describe('a password that a user picks', () => {
  it.each([
    ['tooShort', 'kq7-vexil-9'],
    ['tooShort', '🦊🌵🎻🧲🪁🍋'],
    ['tooLong', 'ox plum '.repeat(40)],
    ['common', 'qwerty123456'],
    ['common', 'Password1234'],
    ['common', 'P@ssw0rd2026!'],
    ['common', 'Summer2026!!'],
    ['common', 'dragon123456789'],
    ['common', 'passwordpassword'],
    ['common', 'aaaaaaaaaaaa'],
    ['common', 'xk3xk3xk3xk3x'],
    ['common', 'abcdefghijklmn'],
    ['common', '0987654321abc'],
    ['common', '            '],
    ['personal', 'marta.winter@acme.example'],
    ['personal', 'WinterMarta1984'],
    ['personal', 'mwinter123456789'],
    ['personal', 'Acme Rockets 2026'],
  ])('is refused as %s: %s', async (why, password) => {
    await expect(hashOf(password)).rejects.toMatchObject({
      code: 'password_unfit',
      messageKey: `newPassword.${why}`,
    });
  });

  it.each([
    'plum otter canal',
    'kq7-vexil-9z',
    '839205718364',
    'dragon839205718364',
    'marta rows to the island',
    '雨の日は図書館で地図を読む',
  ])('is hashed, whatever its kinds of character: %s', async (password) => {
    expect(await verify(await hashOf(password), password)).toBe(true);
  });
});
