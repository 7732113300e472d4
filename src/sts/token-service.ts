import { Injectable } from '@nestjs/common';
import type { NameStyle } from '../claims/names.js';
import { Keyring } from '../keys/keyring.js';
import type { Application } from '../realms/schema/application.js';
import { type Markup, newXmlId } from '../xml/builder.js';
import { writeJwt } from './formats/jwt-writer.js';
import { writeSaml1 } from './formats/saml1-writer.js';
import { writeSaml2 } from './formats/saml2-writer.js';
import type { Release } from './outgoing-gate.js';
import type { TokenDraft, TokenTerms } from './token-draft.js';
import { NAME_FORMATS, type TokenType } from './token.js';

/** An application's say in how its tokens are written. */
export interface TokenSettings {
  readonly claimNames?: NameStyle;
}

export interface IssuedToken {
  readonly type: TokenType;
  readonly id: string;
  readonly issuedAt: number;
  readonly expiresAt: number;
  /** An assertion, or a JWT. */
  readonly content: Markup | string;
}

export interface IssueTerms extends TokenTerms {
  /** The caller signs the message around a SAML 2.0 assertion instead. */
  readonly leaveUnsigned?: boolean;
}

@Injectable()
export class TokenService {
  constructor(private readonly keyring: Keyring) {}

  async issue(
    release: Release<Application & TokenSettings>,
    type: TokenType,
    terms: IssueTerms,
  ): Promise<IssuedToken> {
    const { realm, application, identity } = release;
    const { signing } = await this.keyring.of(realm);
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
      'saml2.0': () => writeSaml2(draft, terms.leaveUnsigned ? undefined : signing),
      'saml1.1': () => writeSaml1(draft, signing),
      jwt: () => writeJwt(draft, signing),
    };
    return { type, id, issuedAt, expiresAt, content: await writers[type]() };
  }
}
