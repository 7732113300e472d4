import { Module } from '@nestjs/common';
import { MetadataModule } from '../metadata/metadata.module.js';
import { HomeRealmDiscovery } from './home-realm-discovery.js';

@Module({
  imports: [MetadataModule],
  providers: [HomeRealmDiscovery],
  exports: [HomeRealmDiscovery, MetadataModule],
})
export class TrustedIdpsModule {}
