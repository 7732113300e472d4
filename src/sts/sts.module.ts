import { Module } from '@nestjs/common';
import { KeysModule } from '../keys/keys.module.js';
import { MetadataModule } from '../metadata/metadata.module.js';
import { IncomingGate } from './incoming-gate.js';
import { Ledger } from './ledger.js';
import { OutgoingGate } from './outgoing-gate.js';
import { TokenService } from './token-service.js';

@Module({
  imports: [KeysModule, MetadataModule],
  providers: [IncomingGate, Ledger, OutgoingGate, TokenService],
  exports: [IncomingGate, Ledger, OutgoingGate, TokenService, KeysModule],
})
export class StsModule {}
