import { Module } from '@nestjs/common';
import { AccessModule } from './access/access.module.js';
import { ServicesModule } from './services.module.js';

@Module({ imports: [AccessModule, ServicesModule] })
export class AdminModule {}
