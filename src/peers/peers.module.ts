import { Module } from '@nestjs/common';
import { Descriptions } from '../metadata/descriptions.js';
import { MetadataModule } from '../metadata/metadata.module.js';
import { RemoteDocuments } from '../metadata/remote-documents.js';
import { Realms } from '../realms/realms.js';
import { FileCatalog } from './file-catalog.js';
import { MetadataCatalog } from './metadata-catalog.js';
import { Peers } from './peers.js';
import { Registrations } from './registered/registrations.js';

const useFactory = (descriptions: Descriptions): Peers =>
  new Peers([new FileCatalog(), new MetadataCatalog(descriptions)]);

@Module({
  imports: [MetadataModule],
  providers: [{ provide: Peers, inject: [Descriptions], useFactory }, Registrations],
  exports: [Peers, Registrations, MetadataModule],
})
export class PeersModule {
  constructor(realms: Realms, documents: RemoteDocuments) {
    realms.whenChanged(({ id, after }) => documents.follow(id, after));
  }
}
