import { Module } from '@nestjs/common';
import { DirectoryModule } from '../directory/directory.module.js';
import { KeysModule } from '../keys/keys.module.js';
import { PeersModule } from '../peers/peers.module.js';
import { StandingModule } from '../standing/standing.module.js';
import { IncomingGate } from './incoming-gate.js';
import { Ledger } from './ledger.js';
import { OutgoingGate } from './outgoing-gate.js';
import { AttributeStores } from './rules/attribute-stores.js';
import { TokenService } from './token-service.js';

@Module({
  imports: [DirectoryModule, KeysModule, PeersModule, StandingModule],
  providers: [AttributeStores, IncomingGate, Ledger, OutgoingGate, TokenService],
  exports: [
    IncomingGate,
    Ledger,
    OutgoingGate,
    TokenService,
    DirectoryModule,
    KeysModule,
    PeersModule,
    StandingModule,
  ],
})
export class StsModule {}
