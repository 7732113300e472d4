import { Module } from '@nestjs/common';
import { DirectoryModule } from '../../../directory/directory.module.js';
import { RecentModule } from '../../../trace/recent/recent.module.js';
import { TraceModule } from '../../../trace/trace.module.js';
import { ServicesModule } from '../services.module.js';
import { DraftUsers } from './draft-users.js';
import { Previews } from './previews.js';
import { SignInExport } from './sign-in-export.js';
import { TraceTests } from './trace-tests.js';

const exported = [Previews, SignInExport, TraceTests];

@Module({
  imports: [DirectoryModule, RecentModule, ServicesModule, TraceModule],
  providers: [...exported, DraftUsers],
  exports: exported,
})
export class EffectModule {}
