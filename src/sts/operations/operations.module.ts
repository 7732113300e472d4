import { Module } from '@nestjs/common';
import { MetadataModule } from '../../metadata/metadata.module.js';
import { StsModule } from '../sts.module.js';
import { Audiences } from './audiences.js';
import { PresentedTokens } from './presented-tokens.js';
import { Sts } from './sts.js';

/** What a front of the STS needs. */
@Module({
  imports: [StsModule, MetadataModule],
  providers: [Audiences, PresentedTokens, Sts],
  exports: [Audiences, PresentedTokens, Sts, StsModule],
})
export class OperationsModule {}
