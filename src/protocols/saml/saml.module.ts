import { Module } from '@nestjs/common';
import { Adapters } from '../../sign-in/adapters.js';
import { SignInModule } from '../../sign-in/sign-in.module.js';
import { SignOutAdapters } from '../../sign-out/adapters.js';
import { SignOutModule } from '../../sign-out/sign-out.module.js';
import type { Protocol } from '../protocol.js';
import { SamlApplicationAdapter } from './application-adapter.js';
import { applicationPresets, trustedIdpPresets } from './presets.js';
import { SamlController } from './saml.controller.js';
import { applicationSchema, trustedIdpSchema } from './settings.js';
import { SamlIdpSignOut } from './sign-out/idp-sign-out.js';
import { LogoutReceiver } from './sign-out/logout-receiver.js';
import { LogoutSender } from './sign-out/logout-sender.js';
import { SamlIdpAdapter } from './trusted-idp-adapter.js';

@Module({
  imports: [SignOutModule, SignInModule],
  controllers: [SamlController],
  providers: [SamlApplicationAdapter, SamlIdpAdapter, LogoutReceiver, LogoutSender, SamlIdpSignOut],
})
class SamlModule {
  constructor(
    adapters: Adapters,
    applications: SamlApplicationAdapter,
    idps: SamlIdpAdapter,
    signOut: SignOutAdapters,
    applicationSignOut: LogoutSender,
    idpSignOut: SamlIdpSignOut,
  ) {
    signOut.applications.register(applicationSignOut);
    signOut.trustedIdps.register(idpSignOut);
    adapters.applications.register(applications);
    adapters.trustedIdps.register(idps);
  }
}

export const saml: Protocol = {
  module: SamlModule,
  application: { schema: applicationSchema, presets: applicationPresets },
  trustedIdp: { schema: trustedIdpSchema, presets: trustedIdpPresets },
};
