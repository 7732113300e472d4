import { Module } from '@nestjs/common';
import { ChangeMails } from './change-mails.js';
import { Outbox } from './outbox.js';

@Module({ providers: [ChangeMails, Outbox], exports: [ChangeMails, Outbox] })
export class AccountMailModule {}
