import { Module } from '@nestjs/common';
import { MetadataModule } from '../metadata/metadata.module.js';
import { StsModule } from '../sts/sts.module.js';
import { Federation } from './federation.js';
import { HomeRealmDiscovery } from './home-realm-discovery.js';
import { PeerTokens } from './peer-tokens.js';

@Module({
  imports: [MetadataModule, StsModule],
  providers: [Federation, HomeRealmDiscovery, PeerTokens],
  exports: [Federation, HomeRealmDiscovery, PeerTokens, MetadataModule],
})
export class TrustedIdpsModule {}
