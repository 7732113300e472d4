import { Module } from '@nestjs/common';
import { DirectoryModule } from '../../directory/directory.module.js';
import { EventsModule } from '../../events/events.module.js';
import { SignInModule } from '../../sign-in/sign-in.module.js';
import { StandingModule } from '../../standing/standing.module.js';
import { AdminAccounts } from './admin-accounts.js';
import { Admins } from './admins.js';
import { CatchUp } from './catch-up.js';
import { ConsoleEvents } from './console-events.js';
import { ConsoleSessions } from './console-sessions.js';
import { TicketController } from './ticket.controller.js';
import { Tickets } from './tickets.js';
import { VouchingRealms } from './vouching-realms.js';

@Module({
  imports: [DirectoryModule, EventsModule, SignInModule, StandingModule],
  controllers: [TicketController],
  providers: [
    AdminAccounts,
    Admins,
    CatchUp,
    ConsoleEvents,
    ConsoleSessions,
    Tickets,
    VouchingRealms,
  ],
  exports: [
    AdminAccounts,
    Admins,
    CatchUp,
    ConsoleEvents,
    ConsoleSessions,
    Tickets,
    VouchingRealms,
  ],
})
export class AccessModule {}
