import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import { peerReaders } from '../../../metadata/readers.js';
import { RemoteDocuments } from '../../../metadata/remote-documents.js';
import type { Realm } from '../../../realms/realm.js';
import type { JwtTrust } from '../../../sts/formats/jwt-reader.js';
import {
  discoveryUrl,
  endpoint,
  ifUsable,
  readDiscovery,
  signingKeys,
} from '../../../metadata/published.js';
import type { OidcIdp } from '../settings.js';
import { issuerFor } from './issuers.js';
import { namedAlgorithm } from './token-algorithms.js';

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
    const url = discoveryUrl(issuerFor(idp.issuer, 'common'));
    const read = (bytes: Buffer): { value: Server } => ({
      value: readDiscovery(bytes, idp.issuer, serverSchema),
    });
    return this.documents
      .open(realm, discoveryReader(idp), { url, read, caCertificates: idp.caCertificates })
      .current();
  }
}
