import { Injectable } from '@nestjs/common';
import { Keyring, type RealmKeys } from '../../../keys/keyring.js';
import type { Realm } from '../../../realms/realm.js';
import type { Dispatch } from './decision.js';
import { Services } from './services.js';

/** One oidc-provider per realm, made on first use. */
@Injectable()
export class Providers {
  // Each snapshot of a realm has keys of its own, so a change to either makes a new provider.
  private readonly made = new WeakMap<RealmKeys, Dispatch>();

  constructor(
    private readonly keyring: Keyring,
    private readonly services: Services,
  ) {}

  async of(realm: Realm): Promise<Dispatch> {
    const keys = await this.keyring.of(realm);
    const known = this.made.get(keys);
    if (known) return known;
    const { createProvider } = await import('./create-provider.js');
    const applications = await this.services.peers.applications.listed(realm);
    const dispatch =
      this.made.get(keys) ?? createProvider(realm, keys, applications, this.services);
    this.made.set(keys, dispatch);
    return dispatch;
  }
}
