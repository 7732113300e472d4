import { type MiddlewareConsumer, Module, type NestModule } from '@nestjs/common';
import { TraceModule } from '../../trace/trace.module.js';
import { AccessModule } from '../access/access.module.js';
import { PeerHealth } from '../console/health.js';
import { PeerProtocols } from '../console/peer-protocols.js';
import { EffectModule } from '../services/effect/effect.module.js';
import { DiagnosisModule } from '../services/diagnosis/diagnosis.module.js';
import { ServicesModule } from '../services/services.module.js';
import { ApiController } from './api.controller.js';
import { ALL_GROUPS, OPERATION_GROUPS } from './operation-groups.js';
import { API_PATH } from './operation.js';
import { ReadablePath } from './readable-path.js';

@Module({
  imports: [AccessModule, DiagnosisModule, EffectModule, ServicesModule, TraceModule],
  controllers: [ApiController],
  providers: [
    PeerHealth,
    PeerProtocols,
    ...OPERATION_GROUPS,
    { provide: ALL_GROUPS, inject: OPERATION_GROUPS, useFactory: (...groups: unknown[]) => groups },
  ],
})
export class ApiModule implements NestModule {
  configure(consumer: MiddlewareConsumer): void {
    consumer.apply(ReadablePath).forRoutes(API_PATH);
  }
}
