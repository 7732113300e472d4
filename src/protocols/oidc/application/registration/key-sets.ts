import type { KeyObject } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { Audit } from '../../../../base/log/audit.js';
import type { Owner } from '../../../../base/store/records.js';
import { MINUTE } from '../../../../base/text/time.js';
import { Clock } from '../../../../base/time/clock.js';
import { RemoteDocument, type SavedCopies } from '../../../../metadata/remote-document.js';
import type { OpenDocument } from '../../../../metadata/remote-documents.js';
import { signingKeys } from '../../../../metadata/published.js';
import { MAX_KEYS } from './details.js';

const MAX_HELD = 1000;
const MAX_BYTES = 64 * 1024;
const LIFETIME = 10 * MINUTE;

const UNSAVED: SavedCopies = { read: async () => undefined, write: async () => {} };

/**
 * The key sets at registered clients' addresses. Unlike a file's peers' documents, they come from
 * public addresses only, are fetched only when needed, and are never saved.
 */
@Injectable()
export class RegisteredKeySets {
  /** The one that was used longest ago comes first. */
  private readonly held = new Map<string, RemoteDocument<KeyObject[]>>();

  constructor(
    private readonly audit: Audit,
    private readonly clock: Clock,
  ) {}

  open({ id }: Owner, clientId: string, url: string): OpenDocument<KeyObject[]> {
    const key = `${id} ${clientId} ${url}`;
    const document = this.held.get(key) ?? this.create({ id }, url);
    this.held.delete(key);
    this.held.set(key, document);
    if (this.held.size > MAX_HELD) this.held.delete(this.held.keys().next().value!);
    return document;
  }

  private create(realm: Owner, url: string): RemoteDocument<KeyObject[]> {
    const publication = {
      url,
      onlyPublic: true,
      maxBytes: MAX_BYTES,
      read: (bytes: Buffer) => ({
        value: signingKeys(bytes).slice(0, MAX_KEYS),
        validUntil: this.clock.now() + LIFETIME,
      }),
    };
    return new RemoteDocument(realm, publication, UNSAVED, this.audit, this.clock, () => false);
  }
}
