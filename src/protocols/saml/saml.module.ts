import type { Protocol } from '../protocol.js';
import { SamlApplicationAdapter } from './application-adapter.js';
import { applicationPresets, trustedIdpPresets } from './presets.js';
import { SamlController } from './saml.controller.js';
import { applicationSchema, trustedIdpSchema } from './settings.js';
import { SamlIdpSignOut } from './sign-out/idp-sign-out.js';
import { LogoutReceiver } from './sign-out/logout-receiver.js';
import { LogoutSender } from './sign-out/logout-sender.js';
import { SamlIdpAdapter } from './trusted-idp-adapter.js';

export const saml: Protocol = {
  application: {
    schema: applicationSchema,
    presets: applicationPresets,
    signIn: SamlApplicationAdapter,
    signOut: LogoutSender,
  },
  trustedIdp: {
    schema: trustedIdpSchema,
    presets: trustedIdpPresets,
    signIn: SamlIdpAdapter,
    signOut: SamlIdpSignOut,
  },
  controllers: [SamlController],
  providers: [LogoutReceiver],
};
