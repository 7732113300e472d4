import { Module } from '@nestjs/common';
import { KeysModule } from '../keys/keys.module.js';
import { SignInModule } from '../sign-in/sign-in.module.js';
import { SignOutModule } from '../sign-out/sign-out.module.js';
import { StandingModule } from '../standing/standing.module.js';
import { AccessList } from './access-list.js';
import { AccountHolders } from './account-holders.js';
import { AccountNotices } from './account-notices.js';
import { AccountPageController } from './account-page.controller.js';
import { EndingsController } from './endings.controller.js';
import { FrontPageController } from './front-page.controller.js';
import { GivenAccess } from './given-access.js';
import { LanguageController } from './language.controller.js';
import { LinksModule } from './links/links.module.js';
import { AccountMailModule } from './mail/account-mail.module.js';
import { OwnSessions } from './own-sessions.js';
import { PeerNames } from './peer-names.js';
import { ChangePages } from './security/change-pages.js';
import { FactorsController } from './security/factors.controller.js';
import { FreshSignIns } from './security/fresh-sign-ins.js';
import { OwnChanges } from './security/own-changes.js';
import { PasswordController } from './security/password.controller.js';
import { SecuritySection } from './security/security-section.js';
import { SessionList } from './session-list.js';
import { UserPageController } from './user-page.controller.js';

@Module({
  imports: [
    AccountMailModule,
    LinksModule,
    KeysModule,
    SignInModule,
    SignOutModule,
    StandingModule,
  ],
  providers: [
    ChangePages,
    FreshSignIns,
    OwnChanges,
    SecuritySection,
    AccessList,
    AccountHolders,
    AccountNotices,
    GivenAccess,
    OwnSessions,
    PeerNames,
    SessionList,
  ],
  controllers: [
    FactorsController,
    PasswordController,
    AccountPageController,
    EndingsController,
    FrontPageController,
    LanguageController,
    UserPageController,
  ],
})
export class AccountModule {}
