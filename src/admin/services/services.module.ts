import { Module } from '@nestjs/common';
import { LinksModule } from '../../account/links/links.module.js';
import { AccountMailModule } from '../../account/mail/account-mail.module.js';
import { DirectoryModule } from '../../directory/directory.module.js';
import { EventsModule } from '../../events/events.module.js';
import { HistoryWriter } from '../../history/history-writer.js';
import { Versions } from '../../history/versions.js';
import { Volumes } from '../../history/volumes.js';
import { KeysModule } from '../../keys/keys.module.js';
import { RealmWriter } from '../../realms/editing/realm-writer.js';
import { Saves } from '../../realms/editing/saves.js';
import { SignInModule } from '../../sign-in/sign-in.module.js';
import { SignOutModule } from '../../sign-out/sign-out.module.js';
import { StsModule } from '../../sts/sts.module.js';
import { AccessModule } from '../access/access.module.js';
import { Configuration } from './configuration.js';
import { EventReports } from './event-reports.js';
import { Factors } from './factors.js';
import { History } from './history.js';
import { HolderNames } from './holder-names.js';
import { Invitations } from './invitations.js';
import { KeyManagement } from './key-management.js';
import { Overview } from './overview.js';
import { PastedFiles } from './pasted-files.js';
import { PeerSearch } from './peer-search.js';
import { NameSearch } from './people/name-search.js';
import { People } from './people/people.js';
import { UserStates } from './people/user-states.js';
import { RealmLifecycle } from './realm-lifecycle.js';
import { RegisteredClients } from './registered-clients.js';
import { Restores } from './restores.js';
import { ServedRealms } from './served-realms.js';
import { SignIns } from './sign-ins.js';
import { StoredEditing } from './stored-editing.js';
import { Users } from './users.js';

const exported = [
  Configuration,
  EventReports,
  Factors,
  History,
  Invitations,
  KeyManagement,
  Overview,
  PastedFiles,
  PeerSearch,
  People,
  RegisteredClients,
  Restores,
  RealmLifecycle,
  ServedRealms,
  SignIns,
  Users,
  UserStates,
];

/** What the API and the console both stand on. Each service checks the admin's role itself. */
@Module({
  imports: [
    AccessModule,
    AccountMailModule,
    DirectoryModule,
    EventsModule,
    KeysModule,
    LinksModule,
    SignInModule,
    SignOutModule,
    StsModule,
  ],
  providers: [
    ...exported,
    HolderNames,
    HistoryWriter,
    NameSearch,
    RealmWriter,
    Saves,
    Versions,
    Volumes,
    StoredEditing,
  ],
  exports: exported,
})
export class ServicesModule {}
