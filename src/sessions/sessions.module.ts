import { Module } from '@nestjs/common';
import { Consents } from './consents.js';
import { Sessions } from './sessions.js';

@Module({ providers: [Sessions, Consents], exports: [Sessions, Consents] })
export class SessionsModule {}
