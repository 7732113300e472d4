import { randomUUID, type X509Certificate } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { MINUTE } from '../base/text/time.js';
import { orderedNow } from '../base/time/instant.js';
import { element, type Markup, newXmlId, xmlns } from '../base/xml/builder.js';
import { encryptXml } from '../base/xml/encryption.js';
import { withKeyByIssuerSerial } from '../base/xml/issuer-serial.js';
import type { Claims } from '../claims/claims.js';
import { sinceOf } from '../claims/identity.js';
import { Keyring } from '../keys/keyring.js';
import { Descriptions } from '../metadata/descriptions.js';
import type { Application } from '../realms/schema/application.js';
import { nameStyleIn } from './as-sent.js';
import { encryptJwt } from './formats/jwe.js';
import { writeJwt } from './formats/jwt-writer.js';
import { cnfFor, keyInfoFor } from './formats/key-confirmation.js';
import { writeSaml1 } from './formats/saml1-writer.js';
import { writeSaml2 } from './formats/saml2-writer.js';
import { type Delegation, Ledger, longestLife } from './ledger.js';
import type { Release } from './outgoing-gate.js';
import { type ProofKey, storeProofKey } from './proof-key.js';
import { checkProxyAudience } from './proxying.js';
import type { TokenDraft, TokenTerms } from './token-draft.js';
import { isDescribable, pickEncryptionCertificate, type TokenSettings } from './token-fields.js';
import { NAME_FORMATS, type TokenType } from './token.js';

const NOT_BEFORE_SKEW = MINUTE;
const ACTOR_CLAIM = 'http://schemas.xmlsoap.org/ws/2009/09/identity/claims/actor';

type Recipient = Release<Application & TokenSettings>;

export interface IssuedToken {
  readonly type: TokenType | 'sct';
  readonly id: string;
  readonly audience: string;
  readonly issuedAt: number;
  readonly notBefore: number;
  readonly expiresAt: number;
  /** XML or a JWT, encrypted if the application is set so. */
  readonly content: Markup | string;
}

export interface IssueTerms extends TokenTerms {
  /** The caller signs the message around a SAML 2.0 assertion instead. */
  readonly leaveUnsigned?: boolean;
  /** Shortens the application's token lifetime. */
  readonly expiresBy?: number;
  /** The end of all renewals. At most a session's lifetime from now. */
  readonly endsAt?: number;
  readonly isRenewable?: boolean;
  readonly key?: ProofKey;
  readonly delegation?: Delegation;
  readonly sessionId?: string;
  readonly capsClaims?: boolean;
}

/** Writes tokens. */
@Injectable()
export class TokenService {
  constructor(
    private readonly keyring: Keyring,
    private readonly descriptions: Descriptions,
    private readonly ledger: Ledger,
  ) {}

  async issue(
    release: Recipient,
    type: IssuedToken['type'],
    terms: IssueTerms,
  ): Promise<IssuedToken> {
    const { realm, application, identity } = release;
    const { audience, key, delegation, isRenewable = true } = terms;
    checkProxyAudience(identity, audience);
    const id = type === 'sct' ? `urn:uuid:${randomUUID()}` : newXmlId();
    const issuedAt = Date.now();
    const since = orderedNow();
    const endsAt = Math.min(issuedAt + longestLife(release), terms.endsAt ?? Infinity);
    const expiresAt = Math.min(
      issuedAt + application.tokenLifetime,
      terms.expiresBy ?? Infinity,
      endsAt,
    );
    const notBefore = issuedAt - (application.notBeforeSkew ?? NOT_BEFORE_SKEW);
    const token = { id, audience, issuedAt, notBefore, expiresAt };
    const content =
      type === 'sct' ? contextToken(id) : await this.write(release, type, { ...terms, ...token });

    if (application.sts) {
      await this.ledger.add(realm, {
        id,
        type,
        identity,
        applicationId: application.id || undefined,
        sessionId: terms.sessionId,
        since,
        // A renewal inherits its end, and so its beginning.
        beganAt: Math.max(endsAt - longestLife(release), Math.ceil(sinceOf(identity))),
        releasedAs: terms.subject && release.subject,
        subject: terms.subject,
        claims: release.names,
        capsClaims: terms.capsClaims,
        key: key && (await storeProofKey(key, await this.keyring.of(realm))),
        delegation,
        isRenewable,
        expiresAt,
        // Or else one that is addressed to the realm could buy its own successor.
        endsAt: isRenewable ? endsAt : expiresAt,
      });
    }
    return { ...token, type, content };
  }

  private async write(
    release: Recipient,
    type: TokenType,
    terms: IssueTerms & Omit<IssuedToken, 'type' | 'content'>,
  ): Promise<Markup | string> {
    const { realm, application, identity, parts } = release;
    const { key, delegation } = terms;
    const { signing } = await this.keyring.of(realm);
    const service = async (): Promise<X509Certificate> => {
      const offered = await this.encryptionCertificates(release);
      if (offered.length === 0 && !application.encrypt)
        throw new Refusal(
          'key_unsupported',
          `a symmetric key needs an encryptionCertificate for ${application.id}`,
        );
      return pickEncryptionCertificate(offered, application.allowLegacy);
    };
    const delegate =
      delegation?.delegateIsSubject && 'user' in delegation.delegate
        ? delegation.delegate.user
        : undefined;
    const claims = release.claims(nameStyleIn(type, application));
    const draft: TokenDraft = {
      ...terms,
      issuer: parts.issuer ?? realm.entityId,
      subject: terms.subject ??
        (delegate ? undefined : parts.name) ?? {
          value: delegate ?? release.subject,
          format: NAME_FORMATS.unspecified,
        },
      askedMethods: [...(parts.methods ?? []), ...(terms.askedMethods ?? [])],
      formOf: (claim) => {
        const form = terms.formOf?.(claim);
        return { ...form, format: release.formatOf(claim) ?? form?.format };
      },
      claims: delegate ? { ...claims, ActAs: [release.subject] } : claims,
      authentication: identity.authentication,
      methods: realm.methods,
      proxyRestriction: identity.proxyRestriction,
    };

    if (type === 'jwt') {
      const members = {
        cnf: key && (await cnfFor(key, service)),
        act: actMember(delegation?.actors),
      };
      const jwt = await writeJwt(
        draft,
        release.typing(application.claimNames ?? 'oidc'),
        signing,
        members,
      );
      return application.encrypt ? encryptJwt(jwt, await service()) : jwt;
    }
    const signer = { ...signing, hash: application.signatureHash };
    const xmlDraft = {
      ...draft,
      claims: withActors(draft.claims, delegation),
      keyInfo: key && (await keyInfoFor(key, service)),
    };
    const assertion =
      type === 'saml1.1'
        ? writeSaml1(xmlDraft, signer)
        : writeSaml2(xmlDraft, terms.leaveUnsigned ? undefined : signer);
    if (!application.encrypt) return assertion;
    const certificate = await service();
    const data = await encryptXml(assertion, certificate, application.cipher ?? 'aes256-gcm');
    if (application.encryptionStyle === 'wss') return withKeyByIssuerSerial(data, certificate);
    return type === 'saml2.0' ? element('saml:EncryptedAssertion', xmlns('saml'), data) : data;
  }

  private async encryptionCertificates({
    realm,
    application,
  }: Recipient): Promise<readonly X509Certificate[]> {
    if (!application.id) return [(await this.keyring.of(realm)).encryption.certificate];
    if (application.encryptionCertificate) return [application.encryptionCertificate];
    const peer = isDescribable(application)
      ? await this.descriptions.describe(realm, application)
      : undefined;
    return peer?.encryptionCertificates ?? [];
  }
}

/** WS-SecureConversation 2: it says nothing but its name. The rest is in the ledger. */
function contextToken(id: string): Markup {
  const attributes = { ...xmlns('wsc', 'wsu'), 'wsu:Id': newXmlId() };
  return element('wsc:SecurityContextToken', attributes, element('wsc:Identifier', {}, id));
}

function actMember([sub, ...earlier]: readonly string[] = []): object | undefined {
  return sub === undefined ? undefined : { sub, act: actMember(earlier) };
}

function withActors(claims: Claims, delegation: Delegation | undefined): Claims {
  return delegation?.actors ? { ...claims, [ACTOR_CLAIM]: delegation.actors } : claims;
}
