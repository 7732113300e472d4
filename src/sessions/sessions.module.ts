import { Module } from '@nestjs/common';
import { CredentialsModule } from '../credentials/credentials.module.js';
import { PeersModule } from '../peers/peers.module.js';
import { StandingModule } from '../standing/standing.module.js';
import { ConsentIndex } from './consent-index.js';
import { Consents } from './consents.js';
import { FederatedPeople } from './federated-people.js';
import { SessionListing } from './listing.js';
import { Sessions } from './sessions.js';
import { SignedOutMark } from './signed-out.js';

const services = [Consents, FederatedPeople, Sessions, SignedOutMark];

@Module({
  imports: [CredentialsModule, PeersModule, StandingModule],
  providers: [...services, ConsentIndex, SessionListing],
  exports: services,
})
export class SessionsModule {}
