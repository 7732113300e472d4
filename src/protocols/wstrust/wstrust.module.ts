import { Module } from '@nestjs/common';
import { OperationsModule } from '../../sts/operations/operations.module.js';
import type { Protocol } from '../protocol.js';
import { RestModule } from './rest/rest.module.js';
import { applicationSchema } from './settings.js';
import { TrustOperations } from './trust-operations.js';

@Module({ imports: [OperationsModule, RestModule], providers: [TrustOperations] })
class WsTrustModule {}

export const wstrust: Protocol = {
  module: WsTrustModule,
  application: { schema: applicationSchema },
};
