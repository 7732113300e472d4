import { z } from 'zod';
import { collectClaims } from '../../claims/claims.js';
import { withShortNames } from '../../claims/names.js';
import { RealmFolder } from '../realm-folder.js';
import { attempt, distinct, flag, text } from './values.js';

const ARGON2ID =
  /^\$argon2id\$v=19\$([mtp]=[1-9]\d*,?){3}\$[A-Za-z0-9+/]{11,}\$[A-Za-z0-9+/]{22,}$/;

/** Usernames that differ only in case, or in how an accent was typed, are one name. */
export function usernameKey(username: string): string {
  return username.trim().normalize('NFC').toLowerCase();
}

const user = z.strictObject({
  // The colon is kept for federated subjects, so that no local user can pass for one.
  username: text.regex(/^[^:\p{Cc}]+$/u, 'may not hold a colon').describe("The user's subject."),
  password: z
    .string()
    .regex(ARGON2ID, 'must be a hash; make one with `crossrealm hash-password`')
    .optional()
    .describe('A hash from `hash-password`. Without one, only identity federation leads here.'),
  enabled: flag.default(true).describe('A disabled user gets no tokens.'),
  claims: z
    .record(text, z.union([z.array(z.string()), z.string()]))
    .default({})
    .transform((claims) =>
      Object.entries(claims).map(([name, value]) => [name, [value].flat()] as const),
    )
    .transform((entries) => withShortNames(collectClaims(entries)))
    .describe('Each claim has one value, or a list.'),
});

export type User = Readonly<z.output<typeof user>>;

const userList = z
  .array(user)
  .transform(distinct('username', ({ username }) => usernameKey(username)));

export const users = z.union([
  text.transform(attempt((file) => RealmFolder.current.readYaml(file, userList))),
  userList,
]);
