import { Module } from '@nestjs/common';
import { MetadataModule } from '../metadata/metadata.module.js';
import { StsModule } from '../sts/sts.module.js';
import { HomeRealmDiscovery } from './home-realm-discovery.js';
import { PeerTokens } from './peer-tokens.js';

@Module({
  imports: [MetadataModule, StsModule],
  providers: [HomeRealmDiscovery, PeerTokens],
  exports: [HomeRealmDiscovery, PeerTokens, MetadataModule],
})
export class TrustedIdpsModule {}
