import { Module } from '@nestjs/common';
import { SessionsModule } from '../sessions/sessions.module.js';
import { SignOutController } from './sign-out.controller.js';

@Module({ imports: [SessionsModule], controllers: [SignOutController] })
export class SignOutModule {}
