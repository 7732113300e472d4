import { Injectable } from '@nestjs/common';
import { Refusal } from '../errors/refusal.js';
import { type Owner, Records } from '../store/records.js';
import { Store } from '../store/store.js';
import type { Document } from '../xml/parse.js';
import { acrossRollover, type Trust } from '../xml/verify.js';
import { readJwt, verifyJwt } from './formats/jwt-reader.js';
import { type SignedAssertion, verifyAssertion } from './signed-assertion.js';
import { checkToken, type Expectations } from './token-checks.js';
import type { Token } from './token.js';

/** A token that has passed every check. */
class VerifiedToken {
  readonly #token: Token;

  constructor(token: Token) {
    this.#token = token;
  }

  get says(): Token {
    return this.#token;
  }
}

// Only the type leaves this file, so only the gate can make one.
export type { VerifiedToken };

/** The one way in for tokens, whatever carried them: signature, then rules, then single use. */
@Injectable()
export class IncomingGate {
  private readonly used: Records<true>;

  constructor(private readonly store: Store) {
    this.used = new Records(store, { name: 'used-token', version: 1 });
  }

  /** `message` is an XML document around one assertion, or a JWT. */
  async admit(
    realm: Owner,
    message: Document | string,
    trust: Trust,
    expected: Expectations,
  ): Promise<VerifiedToken> {
    const token = await acrossRollover(trust, () => signedToken(message, trust));
    const now = Date.now();
    const acceptableUntil = checkToken(token, expected, now);
    // A token that answers a pending request is younger than the store that holds the request.
    if (expected.requestId === undefined && token.issuedAt < this.store.remembersSince) {
      throw new Refusal(
        'token_replayed',
        'the token is older than the in-memory store, so it may have been used',
      );
    }
    if (!(await this.used.add(realm, `${token.issuer} ${token.id}`, true, acceptableUntil - now))) {
      throw new Refusal('token_replayed', `the token ${token.id} has been used before`);
    }
    return new VerifiedToken(token);
  }
}

async function signedToken(message: Document | string, trust: Trust): Promise<Token> {
  if (typeof message !== 'string') return withRequestId(await verifyAssertion(message, trust));
  await verifyJwt(message, trust);
  return readJwt(message);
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
