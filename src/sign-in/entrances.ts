import { Injectable } from '@nestjs/common';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import { Adapters } from './adapters.js';
import { launchUrl } from './launch.js';

/** Where a page can send a user to an application. Each address comes from its settings. */
@Injectable()
export class Entrances {
  constructor(
    private readonly adapters: Adapters,
    private readonly peers: Peers,
  ) {}

  /** The application with this id, if browsers can sign in to it today. */
  async open(realm: Realm, id: string | undefined): Promise<Application | undefined> {
    const application = id ? await this.peers.applications.withId(realm, id) : undefined;
    const isOpen = application?.enabled && this.adapters.applications.find(application);
    return isOpen ? application : undefined;
  }

  /** Nothing for an application that has no site, or whose site no admin has seen. */
  async homeOf(realm: Realm, application: Application): Promise<string | undefined> {
    if (application.isSelfRegistered) return undefined;
    if (application.homeUrl) return application.homeUrl;
    const replyUrl = await this.adapters.applications.of(application).replyUrl(realm, application);
    return replyUrl && new URL('/', replyUrl).href;
  }

  /** Where a new sign-in to it begins. */
  async startOf(realm: Realm, application: Application): Promise<string | undefined> {
    if (application.idpInitiated) return launchUrl(realm, application);
    return this.homeOf(realm, application);
  }
}
