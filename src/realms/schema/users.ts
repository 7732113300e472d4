import { z } from 'zod';
import { ARGON2 } from '../../base/text/hash-cost.js';
import { checkKeyStrength } from '../../base/xml/algorithms.js';
import { withShortNames } from '../../claims/names.js';
import { readCertificates } from '../../keys/certificates.js';
import { RealmFolder } from '../realm-folder.js';
import { longList } from './long-list.js';
import { passwordHash, secret } from './marks.js';
import {
  attempt,
  distinct,
  fileName,
  flag,
  listOf,
  reporter,
  text,
  writtenClaims,
} from './values.js';

/** Base32. RFC 4226, section 4, asks for 128 bits or more. */
export const TOTP_SECRET = /^[A-Z2-7]{26,}=*$/i;

/** Usernames that differ only in case, or in how an accent was typed, are one name. */
export function usernameKey(username: string): string {
  return username.trim().normalize('NFC').toLowerCase();
}

/** Only a file's first certificate counts. Any that follow are its issuers'. */
const ownCertificate = fileName.transform(
  attempt((file) => {
    const certificate = readCertificates(RealmFolder.current.read(file))[0]!;
    checkKeyStrength(certificate.publicKey, false);
    return certificate;
  }),
);

const user = z.strictObject({
  // The colon is kept for federated subjects, so that no local user can pass for one.
  username: text.regex(/^[^:\p{Cc}]+$/u, 'may not hold a colon').describe("The user's subject."),
  password: passwordHash(z.string())
    .regex(ARGON2, 'must be a hash; make one with `crossrealm hash-password`')
    .optional()
    .describe('A hash from `hash-password`. Without one, no password is accepted.'),
  certificates: listOf(ownCertificate)
    .default([])
    .describe('Files with the certificates by which a service account calls the STS.'),
  sharedSecret: secret(z.string())
    .min(16, 'must have 16 characters or more')
    .optional()
    .describe("The secret behind a service account's UsernameToken digests. It is no password."),
  totpSecret: secret(z.string())
    .regex(TOTP_SECRET, 'must be 128 bits or more in base32; run `crossrealm totp`')
    .optional()
    .describe("The secret behind the user's one-time codes, from `totp`."),
  requireTotp: flag
    .optional()
    .describe("Ask for a one-time code at every sign-in. Default: the realm's setting."),
  enabled: flag.default(true).describe('A disabled user gets no tokens.'),
  claims: writtenClaims
    .transform(withShortNames)
    .default({})
    .describe('Each claim has one value, or a list.'),
});

export type UserSettings = Readonly<z.output<typeof user>>;

/** A service account's credentials. */
export const ONLY_IN_FILES = ['certificates', 'sharedSecret'] as const;

/** Less the password, whose hash may be of other kinds than a file takes. */
export const storedUser = user.omit({ password: true, certificates: true, sharedSecret: true });

const userList = longList(user)
  .transform(distinct('username', ({ username }) => usernameKey(username)))
  .transform(checkCertificatesDiffer);

function checkCertificatesDiffer(list: UserSettings[], context: z.RefinementCtx): UserSettings[] {
  const holders = new Map<string, string>();
  list.forEach(({ username, certificates }, index) => {
    for (const { fingerprint256 } of certificates) {
      const holder = holders.get(fingerprint256);
      const message = `has a certificate that already names ${holder}; list each one once`;
      if (holder) reporter(context)([index, 'certificates'], message);
      holders.set(fingerprint256, username);
    }
  });
  return list;
}

export const users = z.union([
  fileName.transform(attempt((file) => RealmFolder.current.readYaml(file, userList))),
  userList,
]);
