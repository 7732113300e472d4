import { createSecretKey, type X509Certificate } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../../../base/errors/refusal.js';
import { excerpt } from '../../../../../base/xml/parse.js';
import { PinnedCertificates } from '../../../../../credentials/certificate/pinned-certificates.js';
import { Keyring } from '../../../../../keys/keyring.js';
import type { Realm } from '../../../../../realms/realm.js';
import type { Visit } from '../../../../../realms/visit.js';
import type { Standing } from '../../../../../sts/ledger.js';
import {
  type Caller,
  nameOf,
  tokenCaller,
  userCaller,
} from '../../../../../token-requests/callers.js';
import { PresentedTokens } from '../../../../../token-requests/presented-tokens.js';
import { isVerdict } from '../../verdict.js';
import type { Endpoint } from '../endpoints.js';
import type { Envelope } from '../envelope.js';
import { certificatesMeant } from './key-references.js';
import { ASSERTIONS, checkPolicy, securityOf } from './security-header.js';
import {
  type Content,
  type Coverage,
  coverageOverTransport,
  type SignedMessage,
  verifyMessage,
} from './signed-message.js';
import { checkFreshness } from './timestamp.js';
import { unseal } from './unseal.js';
import { UsedMessages } from './used-messages.js';
import { UsernameTokens } from './username-tokens.js';
import { WindowsTransport } from './windows-transport.js';

/** Who sent a message, and what it says. */
export interface Admitted extends Content {
  readonly caller: Caller;
  /** Whom the answer must be encrypted for. */
  readonly sealFor?: X509Certificate;
}

/** WS-Security: finds out who sent a message, by the one credential that its endpoint takes. */
@Injectable()
export class Authenticator {
  constructor(
    private readonly usernames: UsernameTokens,
    private readonly pinned: PinnedCertificates,
    private readonly presented: PresentedTokens,
    private readonly keyring: Keyring,
    private readonly used: UsedMessages,
    private readonly windows: WindowsTransport,
  ) {}

  async admit(visit: Visit, endpoint: Endpoint, envelope: Envelope): Promise<Admitted> {
    const { realm } = visit;
    checkPolicy(endpoint, envelope);
    const timestamp = envelope.security?.optional('wsu:Timestamp');
    if (timestamp) checkFreshness(realm, timestamp, Date.now());

    return withOneFailure(() => {
      if (endpoint.binding === 'asymmetric') return this.bySealedMessage(realm, envelope);
      switch (endpoint.credential) {
        case 'password':
        case 'digest':
          return this.byUsername(visit, endpoint, envelope);
        case 'certificate':
          return this.byCertificate(realm, envelope, coverageOverTransport(realm));
        case 'boundToken':
          return this.byBoundToken(realm, envelope);
        case 'bearerToken':
          return this.byBearerToken(realm, envelope);
        case 'ticket':
          return this.byTicket(visit, envelope);
      }
    });
  }

  private async byUsername(
    visit: Visit,
    { credential }: Endpoint,
    envelope: Envelope,
  ): Promise<Admitted> {
    const token = securityOf(envelope).one('wsse:UsernameToken');
    const identity = await (credential === 'digest'
      ? this.usernames.byDigest(visit, token)
      : this.usernames.byPassword(visit, token));
    return { ...envelope, caller: userCaller(identity) };
  }

  private async byTicket(visit: Visit, envelope: Envelope): Promise<Admitted> {
    return { ...envelope, caller: userCaller(await this.windows.identify(visit)) };
  }

  private async byCertificate(
    realm: Realm,
    envelope: Envelope,
    coverage: Coverage,
  ): Promise<Admitted> {
    const known = this.pinned.all(realm);
    const meant = await certificatesMeant(securityOf(envelope), known);
    const keys = meant.map(({ publicKey }) => publicKey);
    const message = await verifyMessage(envelope, keys, coverage);
    const certificate = meant.find(({ publicKey }) => publicKey.equals(message.signer))!;
    const identity = await this.pinned.identify(realm, certificate);
    return this.admitOnce(realm, userCaller(identity, { certificate }), message);
  }

  private async bySealedMessage(realm: Realm, envelope: Envelope): Promise<Admitted> {
    const { decryptionKeys } = await this.keyring.of(realm);
    const opened = await unseal(envelope, decryptionKeys);
    const admitted = await this.byCertificate(realm, opened, 'whole');
    const sealFor = admitted.caller.certificate;
    if (sealFor?.publicKey.asymmetricKeyType !== 'rsa')
      throw new Refusal('key_unsupported', 'an answer can be encrypted for an RSA key only');
    return { ...admitted, sealFor };
  }

  private async byBearerToken(realm: Realm, envelope: Envelope): Promise<Admitted> {
    return { ...envelope, caller: tokenCaller(await this.issuedToken(realm, envelope)) };
  }

  /** The key is the token's own, as the ledger has it, whatever the signature names. */
  private async byBoundToken(realm: Realm, envelope: Envelope): Promise<Admitted> {
    const standing = await this.issuedToken(realm, envelope);
    const proof = await this.presented.keyOf(realm, standing);
    if (!proof) throw new Refusal('confirmation_unsupported', 'the token has no proof key');
    const key = 'secret' in proof ? createSecretKey(proof.secret) : proof.publicKey;
    const message = await verifyMessage(envelope, [key], coverageOverTransport(realm));
    return this.admitOnce(realm, tokenCaller(standing, true), message);
  }

  private async issuedToken(realm: Realm, envelope: Envelope): Promise<Standing> {
    const assertion = securityOf(envelope).one(...ASSERTIONS);
    return this.presented.standingOf(realm, await excerpt(envelope.document, assertion));
  }

  private async admitOnce(realm: Realm, caller: Caller, message: SignedMessage): Promise<Admitted> {
    const createdAt = checkFreshness(realm, message.timestamp, Date.now());
    await this.used.spend(realm, [nameOf(caller.party), ...message.fingerprint], createdAt);
    return { ...message.content, caller };
  }
}

/**
 * A stranger learns nothing of users, keys or tokens, nor whether it was the padding, the XML or
 * the signature of a ciphertext that failed. The log has the cause. "Try again" stays what it is.
 */
async function withOneFailure(authenticate: () => Promise<Admitted>): Promise<Admitted> {
  try {
    return await authenticate();
  } catch (error) {
    if (!isVerdict(error)) throw error;
    throw new Refusal('authentication_failed', `${error.code}: ${error.detail}`);
  }
}
