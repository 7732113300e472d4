import { Module } from '@nestjs/common';
import { Adapters } from '../../sign-in/adapters.js';
import { SignInModule } from '../../sign-in/sign-in.module.js';
import type { Protocol } from '../protocol.js';
import { trustedIdpPresets } from './presets.js';
import { trustedIdpSchema } from './settings.js';
import { OAuth2IdpAdapter } from './trusted-idp-adapter.js';

@Module({ imports: [SignInModule] })
class OAuth2Module {
  constructor(adapters: Adapters) {
    adapters.trustedIdps.register(new OAuth2IdpAdapter());
  }
}

export const oauth2: Protocol = {
  module: OAuth2Module,
  trustedIdp: { schema: trustedIdpSchema, presets: trustedIdpPresets },
};
