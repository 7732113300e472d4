import { Module } from '@nestjs/common';
import { OperationsModule } from '../operations.module.js';
import { Authenticator } from './security/authenticator.js';
import { WindowsTransport } from './security/windows-transport.js';
import { SoapController } from './soap.controller.js';
import { TrustExchange } from './trust-exchange.js';

@Module({
  imports: [OperationsModule],
  controllers: [SoapController],
  providers: [Authenticator, TrustExchange, WindowsTransport],
})
export class SoapModule {}
