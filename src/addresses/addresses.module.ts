import { Module } from '@nestjs/common';
import { KeysModule } from '../keys/keys.module.js';
import { PeersModule } from '../peers/peers.module.js';
import { AdfsController } from './adfs.controller.js';

@Module({ imports: [KeysModule, PeersModule], controllers: [AdfsController] })
export class AddressesModule {}
