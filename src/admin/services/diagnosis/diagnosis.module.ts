import { Module } from '@nestjs/common';
import { DirectoryModule } from '../../../directory/directory.module.js';
import { KeysModule } from '../../../keys/keys.module.js';
import { PeersModule } from '../../../peers/peers.module.js';
import { TraceModule } from '../../../trace/trace.module.js';
import { AccessModule } from '../../access/access.module.js';
import { ServicesModule } from '../services.module.js';
import { ActivityReports } from './activity-reports.js';
import { Explanations } from './explanations.js';
import { TraceSearch } from './trace-search.js';
import { Trials } from './trials.js';

const exported = [ActivityReports, TraceSearch, Trials];

/** Finding out why sign-ins fail, for the API and the console. */
@Module({
  imports: [AccessModule, DirectoryModule, KeysModule, PeersModule, ServicesModule, TraceModule],
  providers: [...exported, Explanations],
  exports: exported,
})
export class DiagnosisModule {}
