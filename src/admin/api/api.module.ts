import { Module } from '@nestjs/common';
import { TraceModule } from '../../trace/trace.module.js';
import { AccessModule } from '../access/access.module.js';
import { ServicesModule } from '../services/services.module.js';
import { ApiController } from './api.controller.js';

@Module({ imports: [AccessModule, ServicesModule, TraceModule], controllers: [ApiController] })
export class ApiModule {}
