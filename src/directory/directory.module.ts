import { Module } from '@nestjs/common';
import { Accounts } from './accounts.js';
import { Enrolments } from './enrolments/enrolments.js';
import { FileReview } from './enrolments/file-review.js';
import { OwnRecords } from './enrolments/own-records.js';
import { HashQueues } from './hash-queues.js';
import { StoredUsers } from './stored/stored-users.js';

const services = [Accounts, Enrolments, FileReview, HashQueues, OwnRecords, StoredUsers];

@Module({ providers: services, exports: services })
export class DirectoryModule {}
