import { Module } from '@nestjs/common';
import { Activity } from './activity.js';
import { Recorder } from './recorder.js';
import { Silences } from './silences.js';
import { Traces } from './traces.js';
import { Unanswered } from './unanswered.js';

const exported = [Activity, Silences, Traces, Unanswered];

@Module({ providers: [...exported, Recorder], exports: exported })
export class TraceModule {}
