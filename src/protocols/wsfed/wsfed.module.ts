import { Module } from '@nestjs/common';
import { Adapters } from '../../sign-in/adapters.js';
import { SignInModule } from '../../sign-in/sign-in.module.js';
import { SignOutAdapters } from '../../sign-out/adapters.js';
import { SignOutModule } from '../../sign-out/sign-out.module.js';
import type { Protocol } from '../protocol.js';
import { WsFedApplicationAdapter } from './application-adapter.js';
import { MetadataController } from './metadata.controller.js';
import { applicationPresets, trustedIdpPresets } from './presets.js';
import { applicationSchema, trustedIdpSchema } from './settings.js';
import { WsFedApplicationSignOut } from './sign-out/application-sign-out.js';
import { WsFedIdpSignOut } from './sign-out/idp-sign-out.js';
import { WsFedIdpAdapter } from './trusted-idp-adapter.js';
import { WsFedController } from './wsfed.controller.js';

@Module({
  imports: [SignOutModule, SignInModule],
  controllers: [MetadataController, WsFedController],
  providers: [WsFedApplicationAdapter, WsFedApplicationSignOut, WsFedIdpAdapter, WsFedIdpSignOut],
})
class WsFedModule {
  constructor(
    adapters: Adapters,
    applications: WsFedApplicationAdapter,
    idps: WsFedIdpAdapter,
    signOut: SignOutAdapters,
    applicationSignOut: WsFedApplicationSignOut,
    idpSignOut: WsFedIdpSignOut,
  ) {
    signOut.applications.register(applicationSignOut);
    signOut.trustedIdps.register(idpSignOut);
    adapters.applications.register(applications);
    adapters.trustedIdps.register(idps);
  }
}

export const wsfed: Protocol = {
  module: WsFedModule,
  application: { schema: applicationSchema, presets: applicationPresets },
  trustedIdp: { schema: trustedIdpSchema, presets: trustedIdpPresets },
};
