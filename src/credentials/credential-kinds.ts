import { certificate } from './certificate/certificate.js';
import type { CredentialKind } from './credential.js';
import { kerberos } from './kerberos/kerberos.js';
import { oneTimeCode } from './one-time-code/one-time-code.js';
import { passkey, passkeyAsSecond } from './passkey/passkey.js';
import { password } from './password/password.js';
import { recoveryCode } from './recovery-code/recovery-code.js';

/** In the order in which a page offers them. */
export const CREDENTIAL_KINDS: readonly CredentialKind[] = [
  password,
  passkey,
  kerberos,
  certificate,
  passkeyAsSecond,
  oneTimeCode,
  recoveryCode,
];

export const CREDENTIAL_SETTINGS = CREDENTIAL_KINDS.flatMap(({ setting }) => setting ?? []);
