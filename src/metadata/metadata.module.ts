import { Module } from '@nestjs/common';
import { Descriptions } from './descriptions.js';
import { RemoteDocuments } from './remote-documents.js';

@Module({ providers: [Descriptions, RemoteDocuments], exports: [Descriptions, RemoteDocuments] })
export class MetadataModule {}
