import { Module } from '@nestjs/common';
import { AccessModule } from './access/access.module.js';
import { ApiModule } from './api/api.module.js';
import { ConsoleModule } from './console/console.module.js';

@Module({ imports: [AccessModule, ApiModule, ConsoleModule] })
export class AdminModule {}
