import type { X509Certificate } from 'node:crypto';
import { z } from 'zod';
import { explain, Refusal } from '../base/errors/refusal.js';
import { checkKeyStrength } from '../base/xml/algorithms.js';
import { type Cipher, CIPHERS } from '../base/xml/encryption.js';
import { NAME_STYLES, wireName } from '../claims/names.js';
import { readCertificates } from '../keys/certificates.js';
import { type Describable, descriptionOf } from '../metadata/description.js';
import { RealmFolder } from '../realms/realm-folder.js';
import type { Application } from '../realms/schema/application.js';
import { attempt, durationOrZero, fileName, flag, reporter } from '../realms/schema/values.js';
import { RESERVED_MEMBERS } from './formats/jwt-writer.js';

export const encryptionFields = {
  encrypt: flag.default(false).describe('Encrypt its tokens.'),
  encryptionCertificate: fileName
    .transform(attempt((file) => readCertificates(RealmFolder.current.read(file))[0]))
    .optional()
    .describe('A file with the RSA certificate to encrypt for. Default: the one in its metadata.'),
};

/** The settings of a trusted IdP that sends tokens. */
export const decryptionFields = {
  requireEncryption: flag.default(false).describe('Refuse its tokens unless they are encrypted.'),
};

/** The settings of an application whose tokens the STS writes. */
export const tokenFields = {
  claimNames: z
    .enum(NAME_STYLES)
    .optional()
    .describe('How claims are named in tokens. Default: `uri` in SAML, `oidc` in a JWT.'),
  signatureHash: z
    .enum(['sha256', 'sha384', 'sha512', 'sha1'])
    .optional()
    .describe('The hash in XML signatures. Default: `sha256`. SHA-1 needs `allowLegacy`.'),
  notBeforeSkew: durationOrZero
    .optional()
    .describe('How long before their issue its tokens are valid, for a slow clock. Default: `1m`.'),
  ...encryptionFields,
  cipher: z
    .enum(Object.keys(CIPHERS) as Cipher[])
    .optional()
    .describe('How XML is encrypted. Default: `aes256-gcm`. CBC needs `allowLegacy`.'),
};

export type TokenSettings = Partial<z.output<z.ZodObject<typeof tokenFields>>> & {
  readonly allowLegacy?: boolean;
  readonly sts?: boolean;
  readonly encryptionStyle?: 'saml' | 'wss';
};

export function isDescribable<T extends object>(settings: T): settings is T & Describable {
  return 'role' in settings;
}

export function pickEncryptionCertificate(
  offered: readonly X509Certificate[],
  allowLegacy = false,
): X509Certificate {
  const certificate = offered.find(({ publicKey }) => publicKey.asymmetricKeyType === 'rsa');
  if (!certificate)
    throw new Refusal(
      'metadata_invalid',
      'there is no RSA certificate to encrypt for; set encryptionCertificate',
    );
  checkKeyStrength(certificate.publicKey, allowLegacy);
  return certificate;
}

/** Refuses settings that are weak, that have no effect, or that could not be carried out. */
export function checkTokenSettings<T extends TokenSettings>(
  settings: T,
  context: z.RefinementCtx,
): T {
  const { encrypt, encryptionCertificate, cipher, signatureHash, allowLegacy } = settings;
  const report = reporter(context);
  const weak = 'is weak; remove it, or set "allowLegacy: true" for this application';
  if (signatureHash === 'sha1' && !allowLegacy) report(['signatureHash'], weak);
  if (cipher?.endsWith('cbc') && !allowLegacy) report(['cipher'], weak);
  if (!encrypt) {
    // The STS encrypts symmetric proof keys with the certificate.
    const isIdle = encryptionCertificate && !settings.sts;
    if (cipher || isIdle)
      report(
        [cipher ? 'cipher' : 'encryptionCertificate'],
        'has no effect without "encrypt: true"',
      );
    if (!encryptionCertificate) return settings;
  }
  const peer = isDescribable(settings) ? settings : undefined;
  if (peer?.metadataUrl && !encryptionCertificate) return settings;
  try {
    const offered = encryptionCertificate
      ? [encryptionCertificate]
      : peer && descriptionOf(peer, peer.entity).encryptionCertificates;
    pickEncryptionCertificate(offered ?? [], allowLegacy);
  } catch (error) {
    report(['encrypt'], `cannot be used: ${explain(error)}`);
  }
  return settings;
}

/** For an application that gets JWTs. */
export function checkClaimsFitJwt(
  { claims, rules }: Pick<Application, 'claims' | 'rules'>,
  context: z.RefinementCtx,
): void {
  for (const { as = '' } of rules?.declared ?? [])
    if (RESERVED_MEMBERS.has(as))
      reporter(context)(
        ['rules'],
        `issue ${as}, a name that a JWT keeps for itself; give it another type`,
      );
  claims.declared.forEach((rule, index) => {
    if (!RESERVED_MEMBERS.has(rule.as ?? wireName(rule.name, 'oidc'))) return;
    const message = 'has a name that a JWT keeps for itself; rename it with "as"';
    reporter(context)(['claims', index], message);
  });
}
