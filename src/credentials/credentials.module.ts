import { Module } from '@nestjs/common';
import { DirectoryModule } from '../directory/directory.module.js';
import { KeysModule } from '../keys/keys.module.js';
import { MetadataModule } from '../metadata/metadata.module.js';
import { StandingModule } from '../standing/standing.module.js';
import { CREDENTIAL_KINDS } from './credential-kinds.js';
import type { Credential } from './credential.js';
import { Credentials } from './credentials.js';
import { FactorChanges } from './factor-changes.js';
import { Lockouts } from './lockouts.js';
import { Strategies } from './strategies.js';
import { Throttle } from './throttle.js';

const credentials = CREDENTIAL_KINDS.map(({ credential }) => credential);
const services = [
  FactorChanges,
  Lockouts,
  Strategies,
  Throttle,
  ...CREDENTIAL_KINDS.flatMap((kind) => kind.services ?? []),
];

const useFactory = (strategies: Strategies, ...all: Credential[]): Credentials =>
  new Credentials(all, strategies);

@Module({
  imports: [DirectoryModule, KeysModule, MetadataModule, StandingModule],
  providers: [
    ...services,
    ...credentials,
    { provide: Credentials, inject: [Strategies, ...credentials], useFactory },
  ],
  exports: [...services, Credentials, DirectoryModule],
})
export class CredentialsModule {}
