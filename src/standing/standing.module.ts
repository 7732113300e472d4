import { Module } from '@nestjs/common';
import { DirectoryModule } from '../directory/directory.module.js';
import { PeersModule } from '../peers/peers.module.js';
import { EndMarks } from './end-marks.js';
import { Holdings } from './holdings.js';
import { Standings } from './standings.js';

const services = [EndMarks, Holdings, Standings];

@Module({ imports: [DirectoryModule, PeersModule], providers: services, exports: services })
export class StandingModule {}
