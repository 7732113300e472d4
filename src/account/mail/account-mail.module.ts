import { Module } from '@nestjs/common';
import { AccountNotices } from './account-notices.js';
import { Outbox } from './outbox.js';

@Module({ providers: [AccountNotices, Outbox], exports: [AccountNotices, Outbox] })
export class AccountMailModule {}
