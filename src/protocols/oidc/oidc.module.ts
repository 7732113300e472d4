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

export const oidc: Protocol = {
  application: {
    schema: applicationSchema,
    signIn: OidcApplicationAdapter,
    signOut: OidcApplicationSignOut,
  },
  trustedIdp: {
    schema: trustedIdpSchema,
    presets: trustedIdpPresets,
    signIn: OidcIdpAdapter,
    signOut: OidcIdpSignOut,
  },
  imports: [OperationsModule],
  // The provider takes every path that is left, so it comes last.
  controllers: [EndSessionController, OidcController],
  providers: [Discovery, Grants, Providers, Services],
};
