import { Module } from '@nestjs/common';
import { Adapters } from '../../sign-in/adapters.js';
import { SignInModule } from '../../sign-in/sign-in.module.js';
import type { Protocol } from '../protocol.js';
import { WsFedApplicationAdapter } from './application-adapter.js';
import { applicationPresets, trustedIdpPresets } from './presets.js';
import { applicationSchema, trustedIdpSchema } from './settings.js';
import { WsFedIdpAdapter } from './trusted-idp-adapter.js';
import { WsFedController } from './wsfed.controller.js';

@Module({
  imports: [SignInModule],
  controllers: [WsFedController],
  providers: [WsFedApplicationAdapter, WsFedIdpAdapter],
})
class WsFedModule {
  constructor(adapters: Adapters, applications: WsFedApplicationAdapter, idps: WsFedIdpAdapter) {
    adapters.applications.register(applications);
    adapters.trustedIdps.register(idps);
  }
}

export const wsfed: Protocol = {
  module: WsFedModule,
  application: { schema: applicationSchema, presets: applicationPresets },
  trustedIdp: { schema: trustedIdpSchema, presets: trustedIdpPresets },
};
