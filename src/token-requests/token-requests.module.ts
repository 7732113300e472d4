import { Module } from '@nestjs/common';
import { SessionsModule } from '../sessions/sessions.module.js';
import { SignInModule } from '../sign-in/sign-in.module.js';
import { Audiences } from './audiences.js';
import { PresentedTokens } from './presented-tokens.js';
import { TokenRequests } from './token-requests.js';
import { TrustedIssuers } from './trusted-issuers.js';

/** What a front of the STS needs. */
@Module({
  imports: [SessionsModule, SignInModule],
  providers: [Audiences, PresentedTokens, TokenRequests, TrustedIssuers],
  exports: [Audiences, PresentedTokens, TokenRequests, SignInModule],
})
export class TokenRequestsModule {}
