import { PeerNames } from '../../../account/peer-names.js';
import { EndWording } from './end-wording.js';
import { HeldLists } from './held-lists.js';
import { LinkPage } from './link-page.js';
import { PeopleFinder } from './people-finder.js';
import { PersonController } from './person.controller.js';
import { SessionsController } from './sessions.controller.js';
import { UsersController } from './users.controller.js';

export const PEOPLE_PAGES = {
  controllers: [PersonController, SessionsController, UsersController],
  providers: [EndWording, HeldLists, LinkPage, PeerNames, PeopleFinder],
};
