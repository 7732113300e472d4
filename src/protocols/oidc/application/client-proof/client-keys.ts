import { Injectable } from '@nestjs/common';
import { z } from 'zod';
import type { Trust } from '../../../../base/xml/verify.js';
import { peerReaders } from '../../../../metadata/readers.js';
import { RemoteDocuments } from '../../../../metadata/remote-documents.js';
import type { Realm } from '../../../../realms/realm.js';
import {
  discoveryUrl,
  endpoint,
  readDiscovery,
  signingKeys,
} from '../../../../metadata/published.js';
import type { OidcApplication } from '../../settings.js';
import { RegisteredKeySets } from '../registration/key-sets.js';
import type { KeySource, Workload } from './fields.js';

/** An issuer of workloads' tokens signs no user in, so it may publish nothing but this. */
const issuerSchema = z.object({ issuer: z.string(), jwks_uri: endpoint });

const addressOf = (source?: KeySource): string | undefined =>
  typeof source === 'string' ? source : undefined;

const readerOf = peerReaders<OidcApplication>(
  'client keys',
  ({ id, jwks, workloads, caCertificates }) => {
    const issuers = workloads?.map((one) => [one.issuer, addressOf(one.jwks)]);
    return jwks || issuers ? [id, addressOf(jwks), issuers, caCertificates] : undefined;
  },
);

/** The keys with which a client signs, and those of the issuers that vouch for it. */
@Injectable()
export class ClientKeys {
  constructor(
    private readonly documents: RemoteDocuments,
    private readonly registered: RegisteredKeySets,
  ) {}

  own(realm: Realm, application: OidcApplication): Trust {
    return this.at(realm, application, application.jwks ?? []);
  }

  async ofIssuer(realm: Realm, application: OidcApplication, workload: Workload): Promise<Trust> {
    const source = workload.jwks ?? (await this.discover(realm, application, workload.issuer));
    return this.at(realm, application, source);
  }

  private at(realm: Realm, application: OidcApplication, source: KeySource): Trust {
    if (typeof source !== 'string') return { allowLegacy: false, keys: async () => source };
    const keys = application.isSelfRegistered
      ? this.registered.open(realm, application.id, source)
      : this.documents.open(realm, readerOf(application), {
          url: source,
          caCertificates: application.caCertificates,
          read: (bytes) => ({ value: signingKeys(bytes) }),
        });
    return { allowLegacy: false, keys: () => keys.current(), refresh: () => keys.refresh() };
  }

  private discover(realm: Realm, application: OidcApplication, issuer: string): Promise<string> {
    return this.documents
      .open(realm, readerOf(application), {
        url: discoveryUrl(issuer),
        caCertificates: application.caCertificates,
        read: (bytes) => ({ value: readDiscovery(bytes, issuer, issuerSchema).jwks_uri }),
      })
      .current();
  }
}
