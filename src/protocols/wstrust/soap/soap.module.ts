import { Module } from '@nestjs/common';
import { OperationsModule } from '../../../sts/operations/operations.module.js';
import { TrustOperations } from '../trust-operations.js';
import { Authenticator } from './security/authenticator.js';
import { SoapController } from './soap.controller.js';
import { TrustExchange } from './trust-exchange.js';

@Module({
  imports: [OperationsModule],
  controllers: [SoapController],
  providers: [Authenticator, TrustExchange, TrustOperations],
})
export class SoapModule {}
