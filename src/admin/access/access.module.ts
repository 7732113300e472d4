import { Module } from '@nestjs/common';
import { SignInModule } from '../../sign-in/sign-in.module.js';
import { Admins } from './admins.js';
import { ConsoleSessions } from './console-sessions.js';
import { TicketController } from './ticket.controller.js';
import { Tickets } from './tickets.js';
import { VouchingRealms } from './vouching-realms.js';

@Module({
  imports: [SignInModule],
  controllers: [TicketController],
  providers: [Admins, ConsoleSessions, Tickets, VouchingRealms],
  exports: [Admins, ConsoleSessions, Tickets],
})
export class AccessModule {}
