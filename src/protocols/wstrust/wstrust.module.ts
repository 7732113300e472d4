import { Module } from '@nestjs/common';
import { OperationsModule } from '../../sts/operations/operations.module.js';
import type { Protocol } from '../protocol.js';
import { RestModule } from './rest/rest.module.js';
import { applicationSchema } from './settings.js';
import { Authenticator } from './soap/security/authenticator.js';
import { SoapController } from './soap/soap.controller.js';
import { TrustExchange } from './soap/trust-exchange.js';
import { TrustOperations } from './trust-operations.js';

@Module({
  imports: [OperationsModule, RestModule],
  controllers: [SoapController],
  providers: [Authenticator, TrustExchange, TrustOperations],
})
class WsTrustModule {}

export const wstrust: Protocol = {
  module: WsTrustModule,
  application: { schema: applicationSchema },
};
