import { Module } from '@nestjs/common';
import { Realms } from '../realms/realms.js';
import { Descriptions } from './descriptions.js';
import { RemoteDocuments } from './remote-documents.js';

@Module({ providers: [Descriptions, RemoteDocuments], exports: [Descriptions, RemoteDocuments] })
export class MetadataModule {
  constructor(realms: Realms, documents: RemoteDocuments) {
    realms.whenChanged(({ id, after }) => documents.follow(id, after));
  }
}
