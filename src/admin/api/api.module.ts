import { type MiddlewareConsumer, Module, type NestModule } from '@nestjs/common';
import { TraceModule } from '../../trace/trace.module.js';
import { AccessModule } from '../access/access.module.js';
import { ServicesModule } from '../services/services.module.js';
import { ApiController } from './api.controller.js';
import { API_PATH } from './operation.js';
import { ReadablePath } from './readable-path.js';

@Module({ imports: [AccessModule, ServicesModule, TraceModule], controllers: [ApiController] })
export class ApiModule implements NestModule {
  configure(consumer: MiddlewareConsumer): void {
    consumer.apply(ReadablePath).forRoutes(API_PATH);
  }
}
