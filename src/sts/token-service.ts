import type { X509Certificate } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Keyring } from '../keys/keyring.js';
import { Peers } from '../metadata/peers.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import { element, type Markup, newXmlId, xmlns } from '../xml/builder.js';
import { encryptXml } from '../xml/encryption.js';
import { encryptJwt } from './formats/jwe.js';
import { writeJwt } from './formats/jwt-writer.js';
import { writeSaml1 } from './formats/saml1-writer.js';
import { writeSaml2 } from './formats/saml2-writer.js';
import type { Release } from './outgoing-gate.js';
import type { TokenDraft, TokenTerms } from './token-draft.js';
import { isPeer, pickEncryptionCertificate, type TokenSettings } from './token-fields.js';
import { NAME_FORMATS, type TokenType } from './token.js';

export interface IssuedToken {
  readonly type: TokenType;
  readonly id: string;
  readonly issuedAt: number;
  readonly expiresAt: number;
  /** An assertion or a JWT, encrypted if the application is set so. */
  readonly content: Markup | string;
}

export interface IssueTerms extends TokenTerms {
  /** The caller signs the message around a SAML 2.0 assertion instead. */
  readonly leaveUnsigned?: boolean;
}

@Injectable()
export class TokenService {
  constructor(
    private readonly keyring: Keyring,
    private readonly peers: Peers,
  ) {}

  async issue(
    release: Release<Application & TokenSettings>,
    type: TokenType,
    terms: IssueTerms,
  ): Promise<IssuedToken> {
    const { realm, application, identity } = release;
    const { signing } = await this.keyring.of(realm);
    const signer = { ...signing, hash: application.signatureHash };
    const id = newXmlId();
    const issuedAt = Date.now();
    const expiresAt = issuedAt + application.tokenLifetime;
    const draft: TokenDraft = {
      ...terms,
      id,
      issuedAt,
      expiresAt,
      issuer: realm.entityId,
      subject: terms.subject ?? { value: release.subject, format: NAME_FORMATS.unspecified },
      claims: release.claims(application.claimNames ?? (type === 'jwt' ? 'oidc' : 'uri')),
      authentication: identity.authentication,
    };
    const writers = {
      'saml2.0': () => writeSaml2(draft, terms.leaveUnsigned ? undefined : signer),
      'saml1.1': () => writeSaml1(draft, signer),
      jwt: () => writeJwt(draft, signing),
    };
    const token = { type, id, issuedAt, expiresAt, content: await writers[type]() };
    return application.encrypt
      ? { ...token, content: await this.encrypt(realm, application, token) }
      : token;
  }

  private async encrypt(
    realm: Realm,
    settings: TokenSettings,
    { type, content }: IssuedToken,
  ): Promise<Markup | string> {
    const certificate = await this.encryptionCertificate(realm, settings);
    if (typeof content === 'string') return encryptJwt(content, certificate);
    const data = await encryptXml(content, certificate, settings.cipher ?? 'aes256-gcm');
    return type === 'saml2.0' ? element('saml:EncryptedAssertion', xmlns('saml'), data) : data;
  }

  private async encryptionCertificate(
    realm: Realm,
    settings: TokenSettings,
  ): Promise<X509Certificate> {
    if (settings.encryptionCertificate) return settings.encryptionCertificate;
    const peer = isPeer(settings) ? await this.peers.describe(realm, settings) : undefined;
    return pickEncryptionCertificate(peer?.encryptionCertificates ?? [], settings.allowLegacy);
  }
}
