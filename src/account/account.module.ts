import { Module } from '@nestjs/common';
import { SignInModule } from '../sign-in/sign-in.module.js';
import { FrontPageController } from './front-page.controller.js';
import { LanguageController } from './language.controller.js';
import { UserPageController } from './user-page.controller.js';

@Module({
  imports: [SignInModule],
  controllers: [FrontPageController, LanguageController, UserPageController],
})
export class AccountModule {}
