import type { KeyObject, X509Certificate } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { mismatch, Refusal } from '../base/errors/refusal.js';
import type { Trust } from '../base/xml/verify.js';
import { certifiedKeys, chainPolicy, listTerms } from './authority.js';
import type { Describable, Description } from './description.js';
import type { Endpoint, Entity } from './entity.js';
import {
  currentDescription,
  descriptionIn,
  metadataReader,
  publishedMetadata,
} from './published-metadata.js';
import { type Edition, peerReaders } from './readers.js';
import { type OpenDocument, RemoteDocuments } from './remote-documents.js';

const listReader = peerReaders<Describable>(
  'revocation lists',
  ({ id, role, ca, allowLegacy, caCertificates }) =>
    ca && [id, role, listTerms(ca), allowLegacy, caCertificates],
);

/** Answers what a peer's addresses and keys are now, wherever its metadata comes from. */
@Injectable()
export class Descriptions {
  constructor(private readonly documents: RemoteDocuments) {}

  async describe(realm: Edition, settings: Describable): Promise<Description> {
    const entities = await this.remote(realm, settings)?.current();
    return entities
      ? descriptionIn(entities, settings)
      : currentDescription(settings, settings.entity);
  }

  trust(realm: Edition, settings: Describable): Trust {
    const refresh = async (): Promise<boolean> => this.remote(realm, settings)?.refresh() ?? false;
    return {
      allowLegacy: settings.allowLegacy,
      refresh,
      keys: (offered) =>
        this.keys(realm, settings, offered).catch(async (error: unknown) => {
          // Newer metadata may hold the successor of a refused certificate, or a missing link.
          const aboutCertificate =
            error instanceof Refusal && error.code.startsWith('certificate_');
          if (aboutCertificate && (await refresh())) return this.keys(realm, settings, offered);
          throw error;
        }),
    };
  }

  private async keys(
    realm: Edition,
    settings: Describable,
    offered: () => X509Certificate[],
  ): Promise<KeyObject[]> {
    const { ca, allowLegacy } = settings;
    const { signingCertificates: known } = await this.describe(realm, settings);
    if (!ca) return known.map(({ publicKey }) => publicKey);
    const policy = await chainPolicy(
      this.documents,
      realm,
      listReader(settings),
      ca,
      allowLegacy,
      settings,
    );
    return certifiedKeys(ca, policy, { offered: offered(), known }, Date.now());
  }

  private remote(
    realm: Edition,
    settings: Describable,
  ): OpenDocument<readonly Entity[]> | undefined {
    const { metadataUrl: url } = settings;
    return url
      ? this.documents.open(realm, metadataReader(settings), publishedMetadata(url, settings))
      : undefined;
  }
}

/** The registered address that a request names, or the default one if it names none. */
export function replyEndpoint(
  peer: Description,
  asked: { url?: string; index?: number },
): Endpoint {
  const { endpoints } = peer;
  if (asked.url === undefined && asked.index === undefined) {
    // SAML metadata 2.2.3
    const unmarked = endpoints.find(({ isDefault }) => isDefault === undefined);
    return endpoints.find(({ isDefault }) => isDefault) ?? unmarked ?? endpoints[0];
  }
  const endpoint = endpoints.find(
    ({ url, index }) => (asked.url ?? url) === url && (asked.index ?? index) === index,
  );
  if (endpoint) return endpoint;
  const registered = endpoints.map(({ url }) => url);
  throw mismatch('reply_url_unregistered', 'reply address', registered, asked.url ?? asked.index);
}
