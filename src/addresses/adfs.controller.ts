import { Controller, Get } from '@nestjs/common';
import { Refusal } from '../base/errors/refusal.js';
import { type Answer, redirect } from '../base/http/answer.js';
import { queryOf } from '../base/http/parameters.js';
import { Keyring } from '../keys/keyring.js';
import { Peers } from '../peers/peers.js';
import type { Realm } from '../realms/realm.js';
import { CurrentVisit, IN_REALM, type Visit } from '../realms/visit.js';
import { federationMetadata } from './federation-metadata.js';
import { launchAddressFor } from './sign-on-links.js';

/** What AD FS has, and no endpoint of the realm's own serves as it is. */
@Controller(`${IN_REALM}/adfs`)
export class AdfsController {
  constructor(
    private readonly keyring: Keyring,
    private readonly peers: Peers,
  ) {}

  @Get('metadata')
  async metadata(@CurrentVisit() { realm }: Visit): Promise<Answer> {
    checkServed(realm);
    return federationMetadata(realm, await this.keyring.of(realm));
  }

  @Get(['ls/IdpInitiatedSignOn.aspx', 'ls/IdpInitiatedSignOn'])
  async signOn(@CurrentVisit() { realm, request }: Visit): Promise<Answer> {
    checkServed(realm);
    return redirect(await launchAddressFor(this.peers, realm, queryOf(request)));
  }
}

function checkServed({ addresses }: Realm): void {
  if (!addresses) throw new Refusal('not_found', 'the realm does not have "addresses: adfs"');
}
