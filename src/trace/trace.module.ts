import { Module } from '@nestjs/common';
import { Recorder } from './recorder.js';
import { Traces } from './traces.js';

@Module({ providers: [Traces, Recorder], exports: [Traces] })
export class TraceModule {}
