import { createPublicKey, type KeyObject } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { mismatch } from '../../../base/errors/refusal.js';
import { isSafeUrl } from '../../../base/http/addresses.js';
import { decodeText } from '../../../base/text/decode.js';
import { parseJson } from '../../../base/text/json.js';
import { peerReaders } from '../../../metadata/readers.js';
import { RemoteDocuments } from '../../../metadata/remote-documents.js';
import type { Realm } from '../../../realms/realm.js';
import type { JwtTrust } from '../../../sts/formats/jwt-reader.js';
import type { OidcIdp } from '../settings.js';
import { issuerFor } from './issuers.js';
import { namedAlgorithm } from './token-algorithms.js';

const endpoint = z.string().refine(isSafeUrl, 'it is not an https URL');

/** An optional member that is null or unusable counts as absent. */
const ifUsable = <T>(member: z.ZodType<T>): z.ZodOptional<z.ZodType<T | undefined>> =>
  member.optional().catch(undefined).optional();

const serverSchema = z.object({
  issuer: z.string(),
  authorization_endpoint: endpoint,
  token_endpoint: endpoint,
  jwks_uri: endpoint,
  userinfo_endpoint: ifUsable(endpoint),
  end_session_endpoint: ifUsable(endpoint),
  token_endpoint_auth_methods_supported: ifUsable(z.array(z.string())),
  authorization_response_iss_parameter_supported: ifUsable(z.union([z.boolean(), z.stringbool()])),
});

const keySet = z.object({
  keys: z.array(ifUsable(z.looseObject({ kty: z.string(), use: z.string().nullish() }))),
});

function sourceOf(idp: Partial<OidcIdp>): unknown[] | undefined {
  const { id, issuer, authorizationUrl, tokenUrl, jwksUrl, caCertificates } = idp;
  return issuer ? [id, issuer, authorizationUrl, tokenUrl, jwksUrl, caCertificates] : undefined;
}

const discoveryReader = peerReaders<OidcIdp>('discovery', sourceOf);
const keysReader = peerReaders<OidcIdp>('keys', sourceOf);

export type Server = z.output<typeof serverSchema>;

/** An OpenID provider's endpoints and keys. */
@Injectable()
export class OpenIdProviders {
  constructor(private readonly documents: RemoteDocuments) {}

  async server(realm: Realm, idp: OidcIdp): Promise<Server> {
    const { issuer, authorizationUrl, tokenUrl, jwksUrl, userinfoUrl } = idp;
    const found: Server =
      authorizationUrl && tokenUrl && jwksUrl
        ? {
            issuer,
            authorization_endpoint: authorizationUrl,
            token_endpoint: tokenUrl,
            jwks_uri: jwksUrl,
          }
        : await this.discover(realm, idp);
    return {
      ...found,
      authorization_endpoint: authorizationUrl ?? found.authorization_endpoint,
      token_endpoint: tokenUrl ?? found.token_endpoint,
      jwks_uri: jwksUrl ?? found.jwks_uri,
      userinfo_endpoint: userinfoUrl ?? found.userinfo_endpoint,
    };
  }

  trust(realm: Realm, idp: OidcIdp, server: Server): JwtTrust {
    const keys = this.documents.open(realm, keysReader(idp), {
      url: server.jwks_uri,
      caCertificates: idp.caCertificates,
      read: (bytes) => ({ value: signingKeys(bytes) }),
    });
    return {
      ...namedAlgorithm(idp),
      allowLegacy: idp.allowLegacy,
      keys: () => keys.current(),
      refresh: () => keys.refresh(),
    };
  }

  private discover(realm: Realm, idp: OidcIdp): Promise<Server> {
    // The document that all tenants share gives the issuer with its placeholder unfilled.
    const base = issuerFor(idp.issuer, 'common');
    const url = `${base.replace(/\/$/, '')}/.well-known/openid-configuration`;
    const read = (bytes: Buffer): { value: Server } => {
      const server = readJson(bytes, serverSchema);
      // OpenID Connect Discovery 4.3
      if (server.issuer !== idp.issuer)
        throw mismatch('metadata_invalid', 'issuer', idp.issuer, server.issuer);
      return { value: server };
    };
    return this.documents
      .open(realm, discoveryReader(idp), { url, read, caCertificates: idp.caCertificates })
      .current();
  }
}

function signingKeys(bytes: Buffer): KeyObject[] {
  const keys = readJson(bytes, keySet)
    .keys.filter((key) => key !== undefined)
    .filter(({ kty, use }) => (use ?? 'sig') === 'sig' && ['RSA', 'EC', 'OKP'].includes(kty))
    .flatMap((key) => {
      try {
        return [createPublicKey({ key, format: 'jwk' })];
      } catch {
        // RFC 7517, 5: a key that cannot be used is ignored.
        return [];
      }
    });
  if (keys.length === 0) throw new Error('it holds no RSA, EC or OKP signing key');
  return keys;
}

function readJson<T>(bytes: Buffer, schema: z.ZodType<T>): T {
  const { data, error } = schema.safeParse(parseJson(decodeText(bytes)));
  if (!error) return data;
  const [issue] = error.issues;
  throw new Error(
    issue?.path.length ? `${issue.path.join('.')}: ${issue.message}` : 'it is not a JSON object',
  );
}
