import { Module } from '@nestjs/common';
import { Adapters } from '../../sign-in/adapters.js';
import { SignInModule } from '../../sign-in/sign-in.module.js';
import type { Protocol } from '../protocol.js';
import { trustedIdpPresets } from './presets.js';
import { OidcApplicationAdapter } from './provider/application-adapter.js';
import { Grants } from './provider/grants.js';
import { OidcController } from './provider/oidc.controller.js';
import { Providers } from './provider/providers.js';
import { applicationSchema, trustedIdpSchema } from './settings.js';
import { Discovery } from './upstream/discovery.js';
import { OidcIdpAdapter } from './upstream/trusted-idp-adapter.js';

@Module({
  imports: [SignInModule],
  controllers: [OidcController],
  providers: [Discovery, Grants, OidcApplicationAdapter, OidcIdpAdapter, Providers],
})
class OidcModule {
  constructor(adapters: Adapters, applications: OidcApplicationAdapter, idps: OidcIdpAdapter) {
    adapters.applications.register(applications);
    adapters.trustedIdps.register(idps);
  }
}

export const oidc: Protocol = {
  module: OidcModule,
  application: { schema: applicationSchema },
  trustedIdp: { schema: trustedIdpSchema, presets: trustedIdpPresets },
};
