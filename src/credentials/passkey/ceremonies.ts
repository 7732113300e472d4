import { isIP } from 'node:net';
import type {
  AuthenticationResponseJSON,
  AuthenticatorTransportFuture,
  RegistrationResponseJSON,
} from '@simplewebauthn/server';
import { z } from 'zod';
import { explain, Refusal } from '../../base/errors/refusal.js';
import { digest } from '../../base/text/secrets.js';
import { MINUTE } from '../../base/text/time.js';
import type { Enrolment } from '../../directory/enrolments/enrolment.js';
import type { Realm } from '../../realms/realm.js';
import type { Occasion, Prompt } from '../credential.js';
import { library, libraryParts } from './library.js';

// WebAuthn's two ceremonies. The library checks the signature, the challenge, the origin, the
// relying party's id, the flags and the counter.

const PATIENCE = 5 * MINUTE;
/** EdDSA, ES256 and RS256. */
const ALGORITHMS = [-8, -7, -257];
const TRANSPORTS = ['ble', 'cable', 'hybrid', 'internal', 'nfc', 'smart-card', 'usb'] as const;
/** WebAuthn 3, 7.1: an id has at most 1,023 bytes. No key needs more than this either. */
const MAX_ENCODED = 1364;

/** Its `secret` is its public key, and its `lookup` is its id, both in base64url. */
export type Passkey = Enrolment<PasskeyDetails>;

export interface PasskeyDetails {
  readonly userHandle: string;
  readonly counter: number;
  readonly transports: readonly AuthenticatorTransportFuture[];
}

/** Browsers take only a domain name as a relying party's id, and only in a secure context. */
export function canHavePasskeys({ url }: Realm): boolean {
  const { protocol, hostname } = new URL(url);
  if (isIP(hostname.replace(/^\[|\]$/g, ''))) return false;
  return protocol === 'https:' || /(^|\.)localhost$/.test(hostname);
}

const challengeOf = ({ nonce }: Occasion): string => digest(`passkey challenge ${nonce}`);

function expectedOn(
  occasion: Occasion,
): Record<`expected${'Challenge' | 'Origin' | 'RPID'}`, string> {
  const { origin, hostname } = new URL(occasion.realm.url);
  return {
    expectedChallenge: challengeOf(occasion),
    expectedOrigin: origin,
    expectedRPID: hostname,
  };
}

function descriptorOf({ lookup, details }: Passkey): object {
  return { type: 'public-key', id: lookup, transports: details?.transports };
}

/** With no `known` passkeys the user is yet to be named, and the passkey must then be both factors. */
export function promptToUse(occasion: Occasion, known?: readonly Passkey[]): Prompt {
  const publicKey = {
    challenge: challengeOf(occasion),
    rpId: expectedOn(occasion).expectedRPID,
    timeout: PATIENCE,
    userVerification: known ? 'preferred' : 'required',
    allowCredentials: known?.map(descriptorOf) ?? [],
  };
  return { ceremony: { call: 'get', publicKey } };
}

export function promptToMake(
  occasion: Occasion,
  user: { readonly handle: string; readonly name: string },
  known: readonly Passkey[],
): Prompt {
  const { name } = occasion.realm;
  const publicKey = {
    challenge: challengeOf(occasion),
    rp: { id: expectedOn(occasion).expectedRPID, name },
    // Realms that share a host are one relying party to the browser.
    user: { id: user.handle, name: user.name, displayName: `${user.name} (${name})` },
    pubKeyCredParams: ALGORITHMS.map((alg) => ({ type: 'public-key', alg })),
    timeout: PATIENCE,
    attestation: 'none',
    authenticatorSelection: { residentKey: 'preferred', userVerification: 'preferred' },
    excludeCredentials: known.map(descriptorOf),
  };
  return { ceremony: { call: 'create', publicKey } };
}

const encoded = z.base64url();
const answer = {
  id: encoded.min(1).max(MAX_ENCODED),
  rawId: encoded,
  type: z.literal('public-key'),
};

const assertion = z.object({
  ...answer,
  response: z.object({
    clientDataJSON: encoded,
    authenticatorData: encoded,
    signature: encoded,
    userHandle: encoded.nullish().transform((handle) => handle || undefined),
  }),
});

const attestation = z.object({
  ...answer,
  response: z.object({
    clientDataJSON: encoded,
    attestationObject: encoded,
    transports: z.array(z.string()).default([]),
  }),
});

export function readAssertion(text = ''): Promise<AuthenticationResponseJSON> {
  return orRefusal(async () => ({
    ...assertion.parse(JSON.parse(text)),
    clientExtensionResults: {},
  }));
}

/** Gives the authenticator's new counter. */
export function checkAssertion(
  occasion: Occasion,
  response: AuthenticationResponseJSON,
  { secret, details }: Passkey,
  isAlone: boolean,
): Promise<number> {
  return orRefusal(async () => {
    const { userHandle } = response.response;
    if ((isAlone || userHandle) && userHandle !== details?.userHandle)
      throw new Error("the user handle is not that of the passkey's owner");
    const publicKey = new Uint8Array(Buffer.from(secret, 'base64url'));
    const { verified, authenticationInfo } = await (
      await library()
    ).verifyAuthenticationResponse({
      ...expectedOn(occasion),
      response,
      credential: { id: response.id, publicKey, counter: details?.counter ?? 0 },
      requireUserVerification: isAlone,
    });
    if (!verified) throw new Error('the signature is wrong');
    return authenticationInfo.newCounter;
  });
}

export function checkAttestation(
  occasion: Occasion,
  userHandle: string,
  text = '',
): Promise<Pick<Passkey, 'secret' | 'lookup' | 'details'>> {
  return orRefusal(async () => {
    const { response, ...made } = attestation.parse(JSON.parse(text));
    const transports = TRANSPORTS.filter((one) => response.transports.includes(one));
    const attestationObject = await withoutStatement(response.attestationObject);
    const { registrationInfo } = await (
      await library()
    ).verifyRegistrationResponse({
      ...expectedOn(occasion),
      response: {
        ...made,
        response: { ...response, attestationObject, transports },
        clientExtensionResults: {},
      } satisfies RegistrationResponseJSON,
      requireUserVerification: false,
      supportedAlgorithmIDs: ALGORITHMS,
    });
    if (!registrationInfo) throw new Error('the new passkey is not verified');
    const { id, publicKey, counter } = registrationInfo.credential;
    const secret = Buffer.from(publicKey).toString('base64url');
    if (id !== made.id || secret.length > MAX_ENCODED)
      throw new Error('the new passkey has two ids, or too long a key');
    return { secret, lookup: id, details: { userHandle, counter, transports } };
  });
}

/**
 * We ask for no attestation, and trust none. The library would check one that came all the same, and
 * fetch the revocation lists that its certificates name, from any address.
 */
async function withoutStatement(attestationObject: string): Promise<string> {
  const { decodeAttestationObject, isoCBOR } = await libraryParts();
  const given = decodeAttestationObject(
    new Uint8Array(Buffer.from(attestationObject, 'base64url')),
  );
  const bare = new Map<string, Parameters<typeof isoCBOR.encode>[0]>([
    ['fmt', 'none'],
    ['attStmt', new Map()],
    ['authData', given.get('authData')],
  ]);
  return Buffer.from(isoCBOR.encode(bare)).toString('base64url');
}

async function orRefusal<T>(check: () => Promise<T>): Promise<T> {
  try {
    return await check();
  } catch (error) {
    throw new Refusal('passkey_invalid', explain(error));
  }
}
