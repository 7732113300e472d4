import { Secret, TOTP } from 'otpauth';
import { SECOND } from '../../base/text/time.js';

/** RFC 6238's defaults, which every authenticator app has: SHA-1, six digits, 30 seconds. */
export const STEP = 30 * SECOND;

/** How many steps a device's clock may be off, either way. */
export const DRIFT = 1;

/** The time step to which a code belongs, if it is right at about this time. */
export function stepOf(secret: string, typed: string, now: number): number | undefined {
  const token = inAsciiDigits(typed).replace(/\s/g, '');
  if (!/^\d{6}$/.test(token)) return undefined;
  const offset = new TOTP({ secret }).validate({ token, timestamp: now, window: DRIFT });
  return offset === null ? undefined : Math.floor(now / STEP) + offset;
}

/** Japanese keyboards type full-width digits. Arabic and Persian ones have rows that begin at U+0660 and U+06F0. */
function inAsciiDigits(typed: string): string {
  return typed
    .normalize('NFKC')
    .replace(/[\u0660-\u0669\u06f0-\u06f9]/g, (digit) => String(digit.charCodeAt(0) % 16));
}

/** A new secret, and the address from which an authenticator app takes it. */
export interface NewTotp {
  readonly secret: string;
  readonly uri: string;
}

/** It is random, or else the start of `seed`, which is in hex. */
export function newTotp(issuer: string, label: string, seed?: string): NewTotp {
  const size = 20;
  const secret = seed ? Secret.fromHex(seed.slice(0, 2 * size)) : new Secret({ size });
  return { secret: secret.base32, uri: new TOTP({ issuer, label, secret }).toString() };
}
