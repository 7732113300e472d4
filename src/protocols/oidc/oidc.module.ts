import { TokenRequestsModule } from '../../token-requests/token-requests.module.js';
import type { Protocol } from '../protocol.js';
import { OidcApplicationAdapter } from './application/adapter.js';
import { ApiReleases } from './application/apis/api-releases.js';
import { ClientAssertions } from './application/client-proof/client-assertions.js';
import { ClientKeys } from './application/client-proof/client-keys.js';
import { DeviceAnswers } from './application/device/device-answers.js';
import { DeviceRequests } from './application/device/device-requests.js';
import { DeviceController } from './application/device/device.controller.js';
import { UserCodeGuesses } from './application/device/guesses.js';
import { EndSessionController } from './application/end-session.controller.js';
import { Grants } from './application/grants.js';
import { OidcController } from './application/oidc.controller.js';
import { Providers } from './application/providers.js';
import { REGISTRATION_PROVIDERS } from './application/registration/providers.js';
import { RegistrationController } from './application/registration/registration.controller.js';
import { registrationSetting } from './application/registration/settings.js';
import { Services } from './application/services.js';
import { OidcApplicationSignOut } from './application/sign-out.js';
import { consoleTables } from './console.js';
import { applicationPresets, trustedIdpPresets } from './presets.js';
import { applicationSchema, trustedIdpSchema } from './settings.js';
import { OidcIdpAdapter } from './trusted-idp/adapter.js';
import { OpenIdProviders } from './trusted-idp/openid-providers.js';
import { OidcIdpSignOut } from './trusted-idp/sign-out.js';

export const oidc: Protocol = {
  console: consoleTables,
  setting: registrationSetting,
  application: {
    schema: applicationSchema,
    presets: applicationPresets,
    signIn: OidcApplicationAdapter,
    signOut: OidcApplicationSignOut,
  },
  trustedIdp: {
    schema: trustedIdpSchema,
    presets: trustedIdpPresets,
    signIn: OidcIdpAdapter,
    signOut: OidcIdpSignOut,
  },
  imports: [TokenRequestsModule],
  // The provider takes every path that is left, so it comes last.
  controllers: [DeviceController, EndSessionController, RegistrationController, OidcController],
  providers: [
    OpenIdProviders,
    ClientKeys,
    ClientAssertions,
    DeviceAnswers,
    DeviceRequests,
    UserCodeGuesses,
    Grants,
    ApiReleases,
    Providers,
    ...REGISTRATION_PROVIDERS,
    Services,
  ],
};
