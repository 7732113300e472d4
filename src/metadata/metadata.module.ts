import { Module } from '@nestjs/common';
import { Peers } from './peers.js';
import { RemoteDocuments } from './remote-documents.js';

@Module({ providers: [Peers, RemoteDocuments], exports: [Peers, RemoteDocuments] })
export class MetadataModule {}
