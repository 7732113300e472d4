import { Module } from '@nestjs/common';
import { CredentialsModule } from '../credentials/credentials.module.js';
import { StandingModule } from '../standing/standing.module.js';
import { Consents } from './consents.js';
import { SessionListing } from './listing.js';
import { Sessions } from './sessions.js';
import { SignedOutMark } from './signed-out.js';

const services = [Consents, Sessions, SignedOutMark];

@Module({
  imports: [CredentialsModule, StandingModule],
  providers: [...services, SessionListing],
  exports: services,
})
export class SessionsModule {}
