import { Module } from '@nestjs/common';
import { OperationsModule } from '../../sts/operations/operations.module.js';
import type { Protocol } from '../protocol.js';
import { TrustOperations } from './trust-operations.js';

@Module({ imports: [OperationsModule], providers: [TrustOperations] })
class WsTrustModule {}

export const wstrust: Protocol = { module: WsTrustModule };
