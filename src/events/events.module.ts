import { Module } from '@nestjs/common';
import { Batches } from './batches.js';
import { EventWriter } from './event-writer.js';
import { Events } from './events.js';

@Module({ providers: [Batches, Events, EventWriter], exports: [Events, EventWriter] })
export class EventsModule {}
