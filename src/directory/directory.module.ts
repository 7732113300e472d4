import { Module } from '@nestjs/common';
import { Accounts } from './accounts.js';
import { HashQueues } from './hash-queues.js';
import { StoredUsers } from './stored/stored-users.js';

const services = [Accounts, HashQueues, StoredUsers];

@Module({ providers: services, exports: services })
export class DirectoryModule {}
