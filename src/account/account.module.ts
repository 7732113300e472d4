import { Module } from '@nestjs/common';
import { SignInModule } from '../sign-in/sign-in.module.js';
import { FrontPageController } from './front-page.controller.js';
import { UserPageController } from './user-page.controller.js';

@Module({ imports: [SignInModule], controllers: [FrontPageController, UserPageController] })
export class AccountModule {}
