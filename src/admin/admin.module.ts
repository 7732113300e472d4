import { Module } from '@nestjs/common';
import { AccessModule } from './access/access.module.js';
import { ApiModule } from './api/api.module.js';

@Module({ imports: [AccessModule, ApiModule] })
export class AdminModule {}
