import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../../base/errors/refusal.js';
import { noteForLog } from '../../../../base/log/request-context.js';
import { Peers } from '../../../../peers/peers.js';
import type { Realm } from '../../../../realms/realm.js';
import type { Application } from '../../../../realms/schema/application.js';
import type { Held } from '../../../../standing/end-marks.js';
import { checkEnabled, OutgoingGate, type Release } from '../../../../sts/outgoing-gate.js';
import type { OidcApplication } from '../../settings.js';

/** By audience. */
export type ReleasesToApis = ReadonlyMap<string, Release>;

/** The id of the application whose rules govern the client's tokens for this audience, if any does. */
export function governorOf({ apis }: OidcApplication, audience: unknown): string | undefined {
  return apis.find((api) => api.audience === audience)?.application;
}

/** An API that names an `application` gets a user's token only if that one passes the outgoing gate too. */
@Injectable()
export class ApiReleases {
  constructor(
    private readonly peers: Peers,
    private readonly gate: OutgoingGate,
  ) {}

  async of(
    { realm, application: client, identity }: Release<OidcApplication>,
    audiences: readonly string[] = [],
    held?: Held,
  ): Promise<ReleasesToApis> {
    const releases = new Map<string, Release>();
    const user = {
      ...identity,
      whereabouts: { ...identity.whereabouts, askedIn: client.protocol },
    };
    for (const audience of audiences) {
      const api = await this.governor(realm, client, audience);
      if (api) releases.set(audience, await this.gate.release(realm, api, user, held));
    }
    if (releases.size > 0) noteForLog({ application: client.id });
    return releases;
  }

  /** Refuses one that is disabled. */
  async governor(
    realm: Realm,
    client: OidcApplication,
    audience: unknown,
  ): Promise<Application | undefined> {
    const id = governorOf(client, audience);
    if (id === undefined) return undefined;
    const api = await this.peers.applications.withId(realm, id);
    if (!api) throw new Refusal('application_unknown', `no application has the id ${id}`);
    checkEnabled(api);
    return api;
  }
}
