import { Module } from '@nestjs/common';
import { PeersModule } from '../../peers/peers.module.js';
import { RecentSignIns } from './recent-sign-ins.js';

@Module({ imports: [PeersModule], providers: [RecentSignIns], exports: [RecentSignIns] })
export class RecentModule {}
