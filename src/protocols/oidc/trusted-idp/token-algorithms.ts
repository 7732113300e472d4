import { createSecretKey } from 'node:crypto';
import type { z } from 'zod';
import { mismatch } from '../../../base/errors/refusal.js';
import { reporter } from '../../../realms/schema/values.js';
import type { Session } from '../../../sessions/session.js';
import {
  HMAC_ALGORITHMS,
  type JwtTrust,
  PUBLIC_KEY_ALGORITHMS,
} from '../../../sts/formats/jwt-reader.js';
import type { Token } from '../../../sts/token.js';

interface Signing {
  readonly idTokenAlgorithm?: string;
  readonly clientSecret?: string;
  readonly allowLegacy: boolean;
}

/** OpenID Connect Core 10.1: the client secret is a key only where the admin has named HMAC. */
export function namedAlgorithm({
  idTokenAlgorithm: name,
  clientSecret,
}: Signing): Pick<JwtTrust, 'algorithms' | 'secret'> {
  if (!name) return {};
  const isShared = clientSecret && HMAC_ALGORITHMS.includes(name);
  return {
    algorithms: [name],
    secret: isShared ? createSecretKey(clientSecret, 'utf8') : undefined,
  };
}

/** A provider chooses the algorithm for userinfo apart from that for ID tokens. */
export function forUserinfo(trust: JwtTrust): JwtTrust {
  return { ...trust, algorithms: [...PUBLIC_KEY_ALGORITHMS, ...(trust.algorithms ?? [])] };
}

/** RFC 7518, 3.2: the key must be as long as the hash. */
export function checkSharedSecret(idp: Signing, context: z.RefinementCtx): void {
  const { idTokenAlgorithm: name = '', clientSecret, allowLegacy } = idp;
  if (!HMAC_ALGORITHMS.includes(name)) return;
  const report = reporter(context);
  const bytes = Number(name.slice(2)) / 8;
  if (!clientSecret) report(['idTokenAlgorithm'], 'needs a clientSecret');
  else if (Buffer.byteLength(clientSecret) < bytes && !allowLegacy)
    report(['idTokenAlgorithm'], `needs a clientSecret of ${bytes} bytes, or "allowLegacy: true"`);
}

/** Back-Channel Logout 2.6: a logout token is signed as ID tokens are. */
export function checkSignedAlike({ algorithm }: Token, sessions: readonly Session[]): void {
  const used = sessions.flatMap(({ upstream }) => upstream?.algorithm ?? []);
  if (used.length === 0 || used.some((one) => one === algorithm)) return;
  throw mismatch('algorithm_unsupported', "the ID token's algorithm", used[0], algorithm);
}
