import { Module } from '@nestjs/common';
import { Adapters } from '../../sign-in/adapters.js';
import { SignInModule } from '../../sign-in/sign-in.module.js';
import { SignOutAdapters } from '../../sign-out/adapters.js';
import { SignOutModule } from '../../sign-out/sign-out.module.js';
import { OperationsModule } from '../../sts/operations/operations.module.js';
import type { Protocol } from '../protocol.js';
import { trustedIdpPresets } from './presets.js';
import { OidcApplicationAdapter } from './provider/application-adapter.js';
import { Grants } from './provider/grants.js';
import { OidcController } from './provider/oidc.controller.js';
import { Providers } from './provider/providers.js';
import { Services } from './provider/services.js';
import { applicationSchema, trustedIdpSchema } from './settings.js';
import { OidcApplicationSignOut } from './sign-out/application-sign-out.js';
import { EndSessionController } from './sign-out/end-session.controller.js';
import { OidcIdpSignOut } from './sign-out/idp-sign-out.js';
import { Discovery } from './upstream/discovery.js';
import { OidcIdpAdapter } from './upstream/trusted-idp-adapter.js';

@Module({
  imports: [OperationsModule, SignOutModule, SignInModule],
  // The provider takes every path that is left, so it comes last.
  controllers: [EndSessionController, OidcController],
  providers: [
    Discovery,
    Grants,
    OidcApplicationAdapter,
    OidcApplicationSignOut,
    OidcIdpAdapter,
    OidcIdpSignOut,
    Providers,
    Services,
  ],
})
class OidcModule {
  constructor(
    adapters: Adapters,
    applications: OidcApplicationAdapter,
    idps: OidcIdpAdapter,
    signOut: SignOutAdapters,
    applicationSignOut: OidcApplicationSignOut,
    idpSignOut: OidcIdpSignOut,
  ) {
    signOut.applications.register(applicationSignOut);
    signOut.trustedIdps.register(idpSignOut);
    adapters.applications.register(applications);
    adapters.trustedIdps.register(idps);
  }
}

export const oidc: Protocol = {
  module: OidcModule,
  application: { schema: applicationSchema },
  trustedIdp: { schema: trustedIdpSchema, presets: trustedIdpPresets },
};
