import { Module } from '@nestjs/common';
import { KeysModule } from '../keys/keys.module.js';
import { MetadataModule } from '../metadata/metadata.module.js';
import { IncomingGate } from './incoming-gate.js';
import { OutgoingGate } from './outgoing-gate.js';
import { TokenService } from './token-service.js';

@Module({
  imports: [KeysModule, MetadataModule],
  providers: [IncomingGate, OutgoingGate, TokenService],
  exports: [IncomingGate, OutgoingGate, TokenService, KeysModule],
})
export class StsModule {}
