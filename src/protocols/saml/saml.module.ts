import { Module } from '@nestjs/common';
import { Adapters } from '../../sign-in/adapters.js';
import { SignInModule } from '../../sign-in/sign-in.module.js';
import type { Protocol } from '../protocol.js';
import { SamlApplicationAdapter } from './application-adapter.js';
import { applicationPresets, trustedIdpPresets } from './presets.js';
import { SamlController } from './saml.controller.js';
import { applicationSchema, trustedIdpSchema } from './settings.js';
import { SamlIdpAdapter } from './trusted-idp-adapter.js';

@Module({
  imports: [SignInModule],
  controllers: [SamlController],
  providers: [SamlApplicationAdapter, SamlIdpAdapter],
})
class SamlModule {
  constructor(adapters: Adapters, applications: SamlApplicationAdapter, idps: SamlIdpAdapter) {
    adapters.applications.register(applications);
    adapters.trustedIdps.register(idps);
  }
}

export const saml: Protocol = {
  module: SamlModule,
  application: { schema: applicationSchema, presets: applicationPresets },
  trustedIdp: { schema: trustedIdpSchema, presets: trustedIdpPresets },
};
