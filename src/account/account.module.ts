import { Module } from '@nestjs/common';
import { SignInModule } from '../sign-in/sign-in.module.js';
import { AccountHolders } from './account-holders.js';
import { AccountNotices } from './account-notices.js';
import { AccountPageController } from './account-page.controller.js';
import { FrontPageController } from './front-page.controller.js';
import { LanguageController } from './language.controller.js';
import { AccountMailModule } from './mail/account-mail.module.js';
import { UserPageController } from './user-page.controller.js';

@Module({
  imports: [AccountMailModule, SignInModule],
  providers: [AccountHolders, AccountNotices],
  controllers: [AccountPageController, FrontPageController, LanguageController, UserPageController],
})
export class AccountModule {}
