import { Injectable } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { normalAddress } from '../base/http/addresses.js';
import { Descriptions } from '../metadata/descriptions.js';
import { Peers } from '../peers/peers.js';
import { audienceFor } from '../realms/identifiers.js';
import type { Realm } from '../realms/realm.js';
import type { Application } from '../realms/schema/application.js';
import { isDescribable } from '../sts/token-fields.js';

/** Whom the STS may issue for. No application stands for the realm itself. */
@Injectable()
export class Audiences {
  constructor(
    private readonly peers: Peers,
    private readonly descriptions: Descriptions,
  ) {}

  /** By entity id, or else by id, or else by another spelling of an entity id that is a URL. With `addresses: adfs`, a prefix counts too. */
  async named(realm: Realm, name: string | undefined): Promise<Application | undefined> {
    if (name === undefined || name === realm.entityId) return undefined;
    const { applications } = this.peers;
    const withId = await applications.withId(realm, name);
    // An application with this id is found without waiting for others' metadata.
    const fits = ({ sts, entityId }: Application): boolean => sts && (!withId || entityId === name);
    const application = (await applications.find(realm, 'entityId', name, fits)) ?? withId;
    if (application) return optedIn(application, name);
    const matched = realm.addresses && (await this.peers.identified(realm, name, ({ sts }) => sts));
    return matched ?? this.spelt(realm, name);
  }

  /** Clients pass a URL through their platform's parser, which adds a slash or drops a port. */
  private async spelt(realm: Realm, name: string): Promise<Application | undefined> {
    const normal = normalAddress(name);
    const besides = (found?: Application): Promise<Application | undefined> =>
      this.peers.applications.find(
        realm,
        'normalEntityId',
        normal,
        (one) => one.sts && one.id !== found?.id,
      );
    const application = await besides();
    const isRealm = normal === normalAddress(realm.entityId);
    if (!application) return isRealm ? undefined : optedIn(application, name);
    if (!isRealm && !(await besides(application))) return application;
    throw new Refusal('application_unknown', `${name} is a spelling of more than one audience`);
  }

  async withId(realm: Realm, id: string | undefined): Promise<Application | undefined> {
    return id === undefined
      ? undefined
      : optedIn(await this.peers.applications.withId(realm, id), id);
  }

  /** `name` is what the caller has asked for, which may mean one of its further identifiers. */
  async audienceOf(
    realm: Realm,
    application: Application | undefined,
    name?: string,
  ): Promise<string> {
    if (!application) return realm.entityId;
    return audienceFor(realm, application, await this.entityIdOf(realm, application), name);
  }

  private async entityIdOf(realm: Realm, application: Application): Promise<string> {
    if (application.entityId || !isDescribable(application))
      return application.entityId ?? application.id;
    return (await this.descriptions.describe(realm, application)).entityId;
  }
}

function optedIn(application: Application | undefined, name: string): Application {
  if (application?.sts) return application;
  throw new Refusal('application_unknown', `no application with "sts: true" is named ${name}`);
}
