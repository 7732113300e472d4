import { Injectable } from '@nestjs/common';
import { isSafeUrl } from '../../../../base/http/addresses.js';
import { lazy } from '../../../../base/text/lazy.js';
import type { Catalog, Search } from '../../../../peers/catalog.js';
import type { PeerIn, PeerList } from '../../../../peers/peer.js';
import { Peers } from '../../../../peers/peers.js';
import {
  isAdmitted,
  isWaiting,
  type Registration,
} from '../../../../peers/registered/registration.js';
import { Registrations } from '../../../../peers/registered/registrations.js';
import type { Realm } from '../../../../realms/realm.js';
import { applicationSchema, type OidcApplication } from '../../settings.js';
import { keysIn, proofOf } from './details.js';
import { registrationSetting } from './settings.js';

/** An application that has been given nothing. */
const defaults = lazy(() =>
  applicationSchema.parseAsync({ protocol: 'oidc', id: '-', replyUrls: ['http://localhost/'] }),
);

/**
 * Registered clients are found by their id alone, and never listed. So none can claim another
 * peer's name or address, and no page offers one.
 */
@Injectable()
export class RegisteredCatalog implements Catalog {
  constructor(
    private readonly registrations: Registrations,
    peers: Peers,
  ) {
    peers.add(this);
  }

  async find<List extends PeerList>(
    realm: Realm,
    list: List,
    { key, value, fits }: Search<PeerIn<List>>,
  ): Promise<PeerIn<List> | undefined> {
    if (list !== 'applications' || key !== 'id') return undefined;
    const client = await this.registrations.get(realm, value);
    const application = client && ((await asApplication(realm, client)) as PeerIn<List>);
    return application && fits(application) ? application : undefined;
  }
}

/** Who it is comes from its record, and what it may have from today's settings. */
async function asApplication(realm: Realm, client: Registration): Promise<OidcApplication> {
  const [bare, { details }] = [await defaults(), client];
  const { claims, apis, allow, tokenLifetime, offlineLifetime } =
    registrationSetting.in(realm) ?? bare;
  const isPublic = proofOf(details) === 'nothing';
  return {
    ...bare,
    id: client.id,
    name: details.client_name,
    replyUrls: [...details.redirect_uris],
    origins: details.redirect_uris.filter(isSafeUrl).map((url) => new URL(url).origin),
    postLogoutUrls: details.post_logout_redirect_uris?.slice(),
    backchannelLogoutUrl: details.backchannel_logout_uri,
    grants: bare.grants.filter((grant) => details.grant_types.includes(grant)),
    isPublic,
    clientSecret: client.secretHash,
    jwks: details.jwks ? keysIn(details.jwks) : details.jwks_uri,
    refreshRotation: isPublic ? 'lenient' : 'none',
    dpop: details.dpop_bound_access_tokens ? 'required' : undefined,
    requirePushedRequests: details.require_pushed_authorization_requests ?? false,

    enabled: isAdmitted(realm, client),
    isSelfRegistered: true,
    isWaiting: isWaiting(client),
    consent: true,
    claims,
    apis,
    allow,
    tokenLifetime,
    offlineLifetime,
  };
}
