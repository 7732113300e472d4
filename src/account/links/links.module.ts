import { Module } from '@nestjs/common';
import { SignInModule } from '../../sign-in/sign-in.module.js';
import { SignOutModule } from '../../sign-out/sign-out.module.js';
import { StandingModule } from '../../standing/standing.module.js';
import { AccountMailModule } from '../mail/account-mail.module.js';
import { ForgotController } from './forgot.controller.js';
import { ForgottenPasswords } from './forgotten-passwords.js';
import { PasswordLinks } from './password-links.js';
import { SetPasswordController } from './set-password.controller.js';

@Module({
  imports: [AccountMailModule, SignInModule, SignOutModule, StandingModule],
  controllers: [ForgotController, SetPasswordController],
  providers: [ForgottenPasswords, PasswordLinks],
  exports: [PasswordLinks],
})
export class LinksModule {}
