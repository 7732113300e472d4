import { Module } from '@nestjs/common';
import { CredentialsModule } from '../credentials/credentials.module.js';
import { SessionsModule } from '../sessions/sessions.module.js';
import { StsModule } from '../sts/sts.module.js';
import { TraceModule } from '../trace/trace.module.js';
import { TrustedIdpsModule } from '../trusted-idps/trusted-idps.module.js';
import { Adapters } from './adapters.js';
import { ApplicationReplies } from './application-replies.js';
import { Bookmarks } from './bookmarks.js';
import { CodeHandOutController } from './code-hand-out.controller.js';
import { CodeHandOuts } from './code-hand-outs.js';
import { ConsentStep } from './consent.js';
import { Entrances } from './entrances.js';
import { FirstFactorStep } from './first-factor.js';
import { SignInFlow } from './flow.js';
import { Homes } from './homes.js';
import { IdpReplies } from './idp-replies.js';
import { LaunchController } from './launch.controller.js';
import { LoginController } from './login.controller.js';
import { Logins } from './logins.js';
import { LooseEnds } from './loose-ends.js';
import { OverdueTrips } from './overdue-trips.js';
import { Parking } from './parking.js';
import { PortalArrivals } from './portal-arrivals.js';
import { RefusedController } from './refused.controller.js';
import { RestartController } from './restart.controller.js';
import { Restarts } from './restarts.js';
import { RuleStepUp } from './rule-step-up.js';
import { SecondFactorStep } from './second-factor.js';
import { SessionStep } from './session-step.js';
import { Trips } from './trips.js';
import { TrustedIdpController } from './trusted-idp.controller.js';
import { WaysOn } from './ways-on.js';

/** Exports all that a protocol's module needs. */
@Module({
  imports: [CredentialsModule, SessionsModule, StsModule, TraceModule, TrustedIdpsModule],
  controllers: [
    CodeHandOutController,
    LaunchController,
    LoginController,
    RefusedController,
    RestartController,
    TrustedIdpController,
  ],
  providers: [
    Adapters,
    ApplicationReplies,
    Bookmarks,
    CodeHandOuts,
    ConsentStep,
    Entrances,
    FirstFactorStep,
    Homes,
    IdpReplies,
    Logins,
    LooseEnds,
    OverdueTrips,
    Parking,
    PortalArrivals,
    Restarts,
    SecondFactorStep,
    RuleStepUp,
    SessionStep,
    SignInFlow,
    Trips,
    WaysOn,
  ],
  exports: [
    Adapters,
    CodeHandOuts,
    Bookmarks,
    Entrances,
    IdpReplies,
    LooseEnds,
    Parking,
    SignInFlow,
    WaysOn,
    CredentialsModule,
    SessionsModule,
    StsModule,
    TrustedIdpsModule,
  ],
})
export class SignInModule {}
