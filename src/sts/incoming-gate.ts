import type { KeyObject } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { mismatch, Refusal } from '../base/errors/refusal.js';
import { noteProgress } from '../base/log/request-context.js';
import { SingleUse } from '../base/store/single-use.js';
import { Store } from '../base/store/store.js';
import type { JsonObject } from '../base/text/json.js';
import type { Document } from '../base/xml/parse.js';
import { acrossRollover, pinned, type Trust } from '../base/xml/verify.js';
import { type Claims, collectClaims } from '../claims/claims.js';
import { Keyring } from '../keys/keyring.js';
import { clientFirstIn } from '../peers/registered/payers.js';
import type { Realm } from '../realms/realm.js';
import type { TrustedIdp } from '../realms/schema/trusted-idp.js';
import { checkClientAssertion, type ClientTerms, readClientAssertion } from './client-assertion.js';
import { decryptJwt, isJwe } from './formats/jwe.js';
import {
  type JwtTrust,
  readJwt,
  readJwtProfile,
  typeOfJwt,
  verifyJwt,
} from './formats/jwt-reader.js';
import { type SignedAssertion, verifyAssertion } from './signed-assertion.js';
import { type Statement, statementIn } from './statement.js';
import {
  checkAudience,
  checkIssuer,
  checkToken,
  checkValidity,
  type Expectations,
  type Parties,
} from './token-checks.js';
import type { Token } from './token.js';

/** A trusted IdP's word about a user. The flows take no other. */
class VerifiedStatement {
  readonly #statement: Statement;

  constructor(statement: Statement) {
    this.#statement = statement;
  }

  get says(): Statement {
    return this.#statement;
  }

  /** With what the same IdP told us beside its token. That adds claims and values, and replaces none. */
  supplemented(claims: Claims, addedValues: Claims = {}): VerifiedStatement {
    const own = { ...claims, ...this.#statement.claims };
    const all = collectClaims([...Object.entries(own), ...Object.entries(addedValues)]);
    return new VerifiedStatement({ ...this.#statement, claims: all });
  }
}

/** A token that has passed every check. */
class VerifiedToken {
  readonly #token: Token;

  constructor(token: Token) {
    this.#token = token;
  }

  get says(): Token {
    return this.#token;
  }

  get statement(): VerifiedStatement {
    return new VerifiedStatement(statementIn(this.#token));
  }
}

// Only the types leave this file, and their private members keep look-alikes out.
export type { VerifiedStatement, VerifiedToken };

/** The one way in for tokens, whatever carried them: signature, then rules, then single use. */
@Injectable()
export class IncomingGate {
  private readonly used: SingleUse;
  private readonly usedForEnding: SingleUse;
  private readonly usedByClients: SingleUse;

  constructor(
    store: Store,
    private readonly keyring: Keyring,
  ) {
    const kind = { name: 'used-token', ifUsed: 'token_replayed' } as const;
    this.used = new SingleUse(store, kind);
    this.usedForEnding = new SingleUse(store, { ...kind, isVital: true });
    this.usedByClients = new SingleUse(store, {
      name: 'used-client-assertion',
      ifUsed: 'client_assertion_replayed',
      payer: clientFirstIn,
    });
  }

  /** `message` is an XML document around one assertion, or a JWT. */
  async admit(
    realm: Realm,
    message: Document | string,
    trust: JwtTrust,
    expected: Expectations,
  ): Promise<VerifiedToken> {
    const { decryptionKeys } = await this.keyring.of(realm);
    const { token, wasEncrypted } = await verifyToken(message, trust, decryptionKeys);
    noteProgress({ named: token.subject?.value });
    checkEncrypted(wasEncrypted, expected);
    const now = Date.now();
    const acceptableUntil = checkToken(token, expected, now);
    const use = {
      id: `${token.issuer} ${token.id}`,
      what: `the token ${token.id}`,
      // A token that answers a pending request is younger than the store that holds the request.
      madeAt: expected.requestId === undefined ? token.issuedAt : undefined,
      goodFor: acceptableUntil - now,
    };
    if (expected.isReusable && !token.isOneTime) await this.used.checkUnspent(realm, use);
    else await (expected.endsAccess ? this.usedForEnding : this.used).spend(realm, use);
    return new VerifiedToken(token);
  }

  /**
   * For an IdP whose protocol has no token, where we have asked its own server who the user is.
   * No other IdP's users can come in this way, so it is no way round a signature.
   */
  admitProfile(idp: TrustedIdp, claims: Claims): VerifiedStatement {
    if (idp.signsNothing) return new VerifiedStatement({ claims, issuedAt: Date.now() });
    throw new Refusal('signature_missing', `the trusted IdP ${idp.id} must send a signed token`);
  }

  /** OpenID Connect Core 5.3.2: signed userinfo. It adds to an admitted token, and vouches for nobody. */
  async admitUserinfo(
    realm: Realm,
    message: string,
    trust: JwtTrust,
    expected: Parties,
  ): Promise<JsonObject> {
    const { decryptionKeys } = await this.keyring.of(realm);
    const signed = readJwtProfile(await verifiedJwt(message, trust, decryptionKeys));
    checkIssuer(signed, expected);
    checkAudience(signed, expected);
    checkValidity('userinfo', signed, Date.now(), expected.clockSkew);
    return signed.profile;
  }

  /** A program's proof of who it is. It vouches for no user, so nothing of it is handed on. */
  async admitClient(realm: Realm, jwt: string, trust: Trust, expected: ClientTerms): Promise<void> {
    const assertion = readClientAssertion(await verifiedJwt(jwt, trust, []));
    const now = Date.now();
    const acceptableUntil = checkClientAssertion(assertion, expected, now);
    if (expected.isReusable) return;
    await this.usedByClients.spend(realm, {
      id: `${expected.client} ${assertion.issuer} ${assertion.id}`,
      what: `the assertion ${assertion.id}`,
      // One that does not say is safe until the store is lost, and then until it expires.
      madeAt: assertion.madeAt,
      goodFor: acceptableUntil - now,
    });
  }

  /** A token that this realm signed, for any audience. Whether it still stands is for the ledger to say. */
  async admitOwn(realm: Realm, message: Document | string): Promise<VerifiedToken> {
    const { ownCertificates } = await this.keyring.of(realm);
    // An application may have asked for SHA-1, but we honour no such token ourselves.
    const { token } = await verifyToken(message, pinned(ownCertificates, false), []);
    if (token.issuer !== realm.entityId)
      throw mismatch('issuer_mismatch', 'issuer', realm.entityId, token.issuer);
    // The next node's clock may be a little behind, but an expiry is our own promise.
    checkValidity('token', { expiresAt: token.expiresAt }, Date.now(), 0);
    return new VerifiedToken(token);
  }

  /** RFC 9068, 4: a JWT access token that this realm signed. Whether it stands is for its grant to say. */
  async admitAccessToken(realm: Realm, jwt: string, issuer: string): Promise<JsonObject> {
    const { ownCertificates } = await this.keyring.of(realm);
    await verifyJwt(jwt, pinned(ownCertificates, false));
    const typ = typeOfJwt(jwt);
    if (typ !== 'at+jwt') throw mismatch('token_type_unsupported', 'JWT type', 'at+jwt', typ);
    const signed = readJwtProfile(jwt);
    if (signed.issuer !== issuer)
      throw mismatch('issuer_mismatch', 'issuer', issuer, signed.issuer);
    checkValidity('token', { expiresAt: signed.expiresAt ?? 0 }, Date.now(), 0);
    return signed.profile;
  }
}

/** The gate's first step alone: what the token says under a trusted signature. */
export async function verifyToken(
  message: Document | string,
  trust: JwtTrust,
  decryptionKeys: readonly KeyObject[],
): Promise<{ token: Token; wasEncrypted: boolean }> {
  if (typeof message !== 'string') {
    const signed = await verifyAssertion(message, trust, decryptionKeys);
    return { token: withRequestId(signed), wasEncrypted: signed.wasEncrypted };
  }
  const jwt = await verifiedJwt(message, trust, decryptionKeys);
  return { token: readJwt(jwt), wasEncrypted: isJwe(message) };
}

export async function verifiedJwt(
  message: string,
  trust: JwtTrust,
  decryptionKeys: readonly KeyObject[],
): Promise<string> {
  const jwt = isJwe(message) ? await decryptJwt(message, decryptionKeys) : message;
  await acrossRollover(trust, () => verifyJwt(jwt, trust));
  return jwt;
}

export function checkEncrypted(wasEncrypted: boolean, { requireEncryption }: Expectations): void {
  if (requireEncryption && !wasEncrypted)
    throw new Refusal('encryption_missing', 'requireEncryption is set for this peer');
}

/** Some IdPs name the request in the response alone. That counts if the response is signed. */
function withRequestId({ token, response }: SignedAssertion): Token {
  const answers = response?.attribute('InResponseTo');
  const confirmations = token.confirmations.map((one) => ({
    ...one,
    inResponseTo: one.inResponseTo ?? answers,
  }));
  return { ...token, confirmations };
}
