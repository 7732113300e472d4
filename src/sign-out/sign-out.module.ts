import { Module } from '@nestjs/common';
import { SignInModule } from '../sign-in/sign-in.module.js';
import { SignOutAdapters } from './adapters.js';
import { Confirmations } from './confirmations.js';
import { EndReports } from './end-reports.js';
import { Endings } from './endings.js';
import { SignOutFlow } from './flow.js';
import { Framing } from './framing.js';
import { Notices } from './notices.js';
import { Outages } from './outages.js';
import { SignOutPages } from './pages.js';
import { PeerCalls } from './peer-calls.js';
import { RosterWatch } from './roster-watch.js';
import { Rounds } from './rounds.js';
import { SignOutController } from './sign-out.controller.js';
import { Tour } from './tour.js';
import { Unreached } from './unreached.js';

const exported = [
  Endings,
  EndReports,
  Notices,
  Outages,
  PeerCalls,
  RosterWatch,
  SignOutAdapters,
  SignOutFlow,
];

@Module({
  imports: [SignInModule],
  controllers: [SignOutController],
  providers: [...exported, Confirmations, Framing, Rounds, SignOutPages, Tour, Unreached],
  exports: exported,
})
export class SignOutModule {}
