import type { Protocol } from '../protocol.js';
import { WsFedApplicationAdapter } from './application-adapter.js';
import { MetadataController } from './metadata.controller.js';
import { applicationPresets, trustedIdpPresets } from './presets.js';
import { applicationSchema, trustedIdpSchema } from './settings.js';
import { WsFedApplicationSignOut } from './sign-out/application-sign-out.js';
import { WsFedIdpSignOut } from './sign-out/idp-sign-out.js';
import { WsFedIdpAdapter } from './trusted-idp-adapter.js';
import { WsFedController } from './wsfed.controller.js';

export const wsfed: Protocol = {
  application: {
    schema: applicationSchema,
    presets: applicationPresets,
    signIn: WsFedApplicationAdapter,
    signOut: WsFedApplicationSignOut,
  },
  trustedIdp: {
    schema: trustedIdpSchema,
    presets: trustedIdpPresets,
    signIn: WsFedIdpAdapter,
    signOut: WsFedIdpSignOut,
  },
  controllers: [MetadataController, WsFedController],
};
