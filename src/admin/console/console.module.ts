import { Module } from '@nestjs/common';
import { DirectoryModule } from '../../directory/directory.module.js';
import { KeysModule } from '../../keys/keys.module.js';
import { PeersModule } from '../../peers/peers.module.js';
import { SignOutModule } from '../../sign-out/sign-out.module.js';
import { TraceModule } from '../../trace/trace.module.js';
import { AccessModule } from '../access/access.module.js';
import { DiagnosisModule } from '../services/diagnosis/diagnosis.module.js';
import { EffectModule } from '../services/effect/effect.module.js';
import { ServicesModule } from '../services/services.module.js';
import { AddController } from './add.controller.js';
import { ActivityPanel } from './diagnosis/activity-panel.js';
import { TracesController } from './diagnosis/traces.controller.js';
import { TryController } from './diagnosis/try.controller.js';
import { EditController } from './edit.controller.js';
import { Editability } from './editability.js';
import { EffectStep } from './effect/effect-step.js';
import { TraceTestController } from './effect/trace-test.controller.js';
import { KeysController } from './files/keys.controller.js';
import { LifecycleController } from './files/lifecycle.controller.js';
import { FORM_PROVIDERS } from './forms/form-providers.js';
import { SettingsController } from './forms/settings.controller.js';
import { PeerHealth } from './health.js';
import { EventsController } from './history/events.controller.js';
import { HistoryController } from './history/history.controller.js';
import { PeerEntries } from './peer-entries.js';
import { PeerListsController } from './peer-lists.controller.js';
import { PeerPage } from './peer-page.js';
import { PeerProtocols } from './peer-protocols.js';
import { PeerController } from './peer.controller.js';
import { PEOPLE_PAGES } from './people/people-pages.js';
import { RealmsController } from './realms.controller.js';
import { RegisteredClientsController } from './registered-clients.controller.js';
import { Reports } from './reports.js';
import { SignInController } from './sign-in.controller.js';

@Module({
  imports: [
    EffectModule,
    AccessModule,
    DiagnosisModule,
    DirectoryModule,
    KeysModule,
    PeersModule,
    ServicesModule,
    SignOutModule,
    TraceModule,
  ],
  // The last two take any `:kind/:id` that is left.
  controllers: [
    SignInController,
    RealmsController,
    EventsController,
    HistoryController,
    LifecycleController,
    KeysController,
    TracesController,
    TraceTestController,
    TryController,
    SettingsController,
    PeerListsController,
    RegisteredClientsController,
    ...PEOPLE_PAGES.controllers,
    AddController,
    EditController,
    PeerController,
  ],
  providers: [
    ActivityPanel,
    Editability,
    EffectStep,
    ...FORM_PROVIDERS,
    ...PEOPLE_PAGES.providers,
    PeerEntries,
    PeerHealth,
    PeerPage,
    PeerProtocols,
    Reports,
  ],
})
export class ConsoleModule {}
